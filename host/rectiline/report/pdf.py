"""A report as a PDF. fpdf2 sets the text, and pypdf lays matplotlib's own PDF of each plot on it."""

import io
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pypdf

from rectiline.report.blocks import (
    MAX_TABLE_ROWS,
    PLOT_WIDTH_IN,
    Block,
    Caveat,
    Chapter,
    Facts,
    Grid,
    Notes,
    Plot,
    Signatures,
    Verdict,
)
from rectiline.report.document import GENERATOR, Document
from rectiline.report.sheets import BOTTOM, GREY, INK, LEFT, TOP, WIDTH, Cell, Sheets, Style, height_of

_TITLE, _CHAPTER, _BANNER, _HEADING = (Style(points, bold=True) for points in (16, 13, 12, 9.5))
_TEXT, _LABEL, _CAPTION = Style(), Style(colour=GREY), Style(7.5, colour=GREY)
_TONES = {"pass": (26, 127, 55), "fail": (198, 40, 40), "plain": INK}
_WARNING = (217, 130, 0)
_LOGO_MM = 50, 18
_GUTTER_MM = 3.0
_POINTS_PER_MM = 72 / 25.4

logging.getLogger("pypdf").addHandler(logging.NullHandler())  # It remarks on a damaged file in the way.


def pdf_file(document: Document, missing: set[str]) -> bytes:
    """The file. Characters that the font lacks go into `missing`."""
    layout = _Layout(document, missing)
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(layout.sheets.output()))
    for plot, number, foot_mm in layout.plots:
        page, picture = (
            writer.pages[number - 1],
            pypdf.PdfReader(io.BytesIO(plot.render("pdf", missing))).pages[0],
        )
        scaled = pypdf.Transformation().scale(WIDTH * _POINTS_PER_MM / (72 * PLOT_WIDTH_IN))
        corner = LEFT * _POINTS_PER_MM, page.mediabox.height - foot_mm * _POINTS_PER_MM
        page.merge_transformed_page(picture, scaled.translate(*corner))
    for page in writer.pages:
        page.compress_content_streams()
    writer.compress_identical_objects()
    writer.add_metadata({"/Producer": GENERATOR})
    writer.write(buffer := io.BytesIO())
    return buffer.getvalue()


def is_untouched_report(path: Path) -> bool:
    """Whether a PDF is one of ours, which nobody has since signed or marked up."""
    try:
        reader = pypdf.PdfReader(io.BytesIO(content := path.read_bytes()))
        ours = reader.metadata is not None and str(reader.metadata.producer).startswith("Rectiline ")
        saved_once = content.count(b"startxref") == 1
        return ours and saved_once and not any(page.annotations for page in reader.pages)
    except Exception:  # A damaged or locked file fails in many ways, and each means that it must stay.
        return False


class _Layout:
    """Sets the text at once. `plots` are yet to be laid, each with its page and the place of its foot."""

    def __init__(self, document: Document, missing: set[str]) -> None:
        number = (document.details and document.details.report_number) or ""
        self.sheets = Sheets(document.marks, document.footer, str(number), missing)
        self.plots: list[tuple[Plot, int, float]] = []
        self._signers = document.signers
        self._letterhead(document)
        for block in document.blocks:
            self._block(block)

    def _letterhead(self, document: Document) -> None:
        sheets, (logo_width, logo_height) = self.sheets, _LOGO_MM
        sheets.set_title(document.title.encode(errors="replace").decode())
        sheets.set_lang("en")
        sheets.add_page()
        if document.logo:
            corner = LEFT + WIDTH - logo_width, TOP
            sheets.image(io.BytesIO(document.logo), *corner, *_LOGO_MM, keep_aspect_ratio=True)
        sheets.row(sheets.wrapped(document.title, _TITLE, width=WIDTH - logo_width * bool(document.logo)))
        sheets.set_y(max(sheets.y, TOP + logo_height * bool(document.logo)) + 2)
        facts = list(document.details.facts.items()) if document.details else []
        for pair in zip(facts[::2], facts[1::2], strict=True):
            cells = []
            for (label, text), x, label_width in zip(pair, (LEFT, LEFT + WIDTH / 2), (18, 26), strict=True):
                cells.append(sheets.wrapped(label, _LABEL, x, label_width))
                cells.append(sheets.wrapped(text, _TEXT, x + label_width, WIDTH / 2 - label_width - 2))
            sheets.row(*cells)
            sheets.ln(0.6)

    def _block(self, block: Block) -> None:
        match block:
            case Verdict():
                self._verdict(block)
            case Facts():
                self._facts(block)
            case Plot():
                self._plot(block)
            case Grid():
                self._grid(block)
            case Notes():
                self._notes(block)
            case Chapter():
                self.sheets.add_page()
                self.sheets.start_section(block.heading)
                self.sheets.row(self.sheets.wrapped(block.heading, _CHAPTER))
            case Signatures():
                self._signatures()

    def _heading(self, text: str, below_mm: float) -> None:
        """It stays with so much of what follows."""
        sheets, cell = self.sheets, self.sheets.wrapped(text, _HEADING)
        sheets.ln(3)
        sheets.make_room(min(height_of(cell) + 1.2 + below_mm, BOTTOM - TOP))
        if text:
            sheets.row(cell)
            sheets.rule(187)
            sheets.ln(1.2)

    def _verdict(self, block: Verdict) -> None:
        sheets, colour = self.sheets, _TONES[block.tone]
        parts = (block.heading, _BANNER._replace(colour=colour)), (block.text, _TEXT)
        cells = [sheets.wrapped(text, style, LEFT + 4, WIDTH - 4) for text, style in parts]
        sheets.ln(3)
        sheets.make_room(sum(map(height_of, cells)))
        for cell in cells:
            sheets.row(cell, bar=colour)

    def _facts(self, block: Facts) -> None:
        sheets, label_mm = self.sheets, 24 if isinstance(block, Caveat) else 52
        rows = [
            (
                sheets.wrapped(label, _LABEL, LEFT, label_mm - 2),
                sheets.wrapped(text, _TEXT, LEFT + label_mm, WIDTH - label_mm),
            )
            for label, text in block.items.items()
        ]
        self._heading(block.heading, sum(height_of(*row) + 0.4 for row in rows[:3]))
        for row in rows:
            sheets.row(*row)
            sheets.ln(0.4)

    def _notes(self, block: Notes) -> None:
        sheets, indent = self.sheets, 3 * block.warning
        cells = [sheets.wrapped(text, _TEXT, LEFT + indent, WIDTH - indent) for text in block.paragraphs]
        self._heading(block.heading, height_of(cells[0]))
        for cell in cells:
            sheets.row(cell, bar=_WARNING if block.warning else None)
            sheets.ln(1)

    def _plot(self, block: Plot) -> None:
        sheets, height_mm = self.sheets, WIDTH * block.height_in / PLOT_WIDTH_IN
        caption = sheets.wrapped(block.caption, _CAPTION)
        self._heading(block.heading, height_mm + height_of(caption))
        sheets.ln(height_mm)
        self.plots.append((block, sheets.page_no(), sheets.y))
        if block.caption:
            sheets.row(caption)

    def _grid(self, block: Grid) -> None:
        sheets, rows = self.sheets, block.rows[:MAX_TABLE_ROWS]
        points, widths = self._columns(block.header, rows)
        lefts = (LEFT + np.cumsum([0, *widths[:-1]]) + _GUTTER_MM * np.arange(len(widths))).tolist()
        plain = [Style(points, right=right) for right in block.numeric]

        def cells(texts: Sequence[str], styles: Sequence[Style]) -> list[Cell]:
            return list(map(sheets.wrapped, texts, styles, lefts, widths))

        def put(row: Sequence[Cell], grey: int) -> None:
            sheets.row(*row)
            sheets.ln(0.3)
            sheets.rule(grey)
            sheets.ln(0.5)

        header = cells(block.header, [style._replace(bold=True) for style in plain])
        self._heading(block.heading, height_of(*header) + 5 * min(len(rows), 4))
        put(header, 150)
        for number, texts in enumerate(rows):
            styles = plain
            if block.tones:
                styles = [*plain[:-1], plain[-1]._replace(bold=True, colour=_TONES[block.tones[number]])]
            row = cells(texts, styles)
            if sheets.make_room(height_of(*row)):
                put(header, 150)
            put(row, 228)
        if block.footnote:
            sheets.row(sheets.wrapped(block.footnote, _CAPTION))

    def _columns(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[float, list[float]]:
        """A size of type, and widths that break headings before cells, and no word if that can be helped."""
        style, room = Style(8, bold=True), WIDTH - _GUTTER_MM * (len(header) - 1)

        def widest(texts: Sequence[str]) -> float:
            return 0.2 + max((self.sheets.measure(t, style) for t in sorted(texts, key=len)[-8:]), default=1)

        columns = list(zip(header, *rows, strict=False))
        words = np.array([min(widest(" ".join(column).split()), WIDTH / 3) for column in columns])
        cells = np.maximum(words, [widest(column[1:]) for column in columns])
        whole = np.maximum(cells, [widest([text]) for text in header])
        for least, most in ((whole, whole + room), (cells, whole), (words, cells)):
            if least.sum() <= room:
                return style.points, (
                    least + (most - least) * (room - least.sum()) / (most - least).sum()
                ).tolist()
        shrink = room / words.sum()
        return style.points * shrink, (words * shrink).tolist()

    def _signatures(self) -> None:
        sheets, width = self.sheets, WIDTH / 2 - 5
        lefts = LEFT, LEFT + WIDTH - width
        names = [
            sheets.wrapped(f"{role} {name}", _TEXT, x, width)
            for (role, name), x in zip(self._signers.items(), lefts, strict=True)
        ]
        sheets.make_room(21 + height_of(*names))
        sheets.ln(16)
        for x in lefts:
            sheets.rule(85, x, width)
        sheets.ln(1)
        sheets.row(*names)
        sheets.row(*(sheets.wrapped("Signature and date", _CAPTION, x, width) for x in lefts))
