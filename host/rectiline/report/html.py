"""A report as one self-contained HTML page. All text is escaped."""

import base64
from importlib import resources

from rectiline.report.blocks import MAX_TABLE_ROWS, Grid
from rectiline.report.document import GENERATOR, Document

_PHONE_CHARACTERS = 56


def html_page(document: Document, missing: set[str]) -> str:
    """The page. Characters that the plots' font lacks go into `missing`."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        document=document,
        blocks=[(type(block).__name__, block) for block in document.blocks],
        encoded=lambda content: base64.b64encode(content).decode(),
        missing=missing,
        is_wide=_is_wide,
        max_rows=MAX_TABLE_ROWS,
        generator=GENERATOR,
    )


def _is_wide(grid: Grid) -> bool:
    """Whether a phone must show each row as a list, since the columns would not fit side by side.

    A figure stays on one line with its uncertainty and its unit, or each half would read as a row's own.
    """
    columns = zip(grid.header, *grid.rows[:MAX_TABLE_ROWS], strict=False)
    unbroken = (
        [*heading.split(), *(cells if figures else " ".join(cells).split())]
        for (heading, *cells), figures in zip(columns, grid.numeric, strict=False)
    )
    return sum(max(map(len, words), default=0) + 1 for words in unbroken) > _PHONE_CHARACTERS
