"""What a result says of itself, in blocks that a page, a terminal and a notebook can each show."""

import io
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from rectiline.errors import quiet
from rectiline.report.details import Details

# For annotations. Matplotlib takes half a second to load, and most commands draw nothing.
if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any

Tone = Literal["pass", "fail", "plain"]

SIMULATED, UNFINISHED = "Simulated", "Unfinished"
MAX_TABLE_ROWS = 500
PLOT_WIDTH_IN = 7.4
_NO_GLYPH = r"Glyph (\d+) .*missing"
_FIGURE = re.compile(r"[-+−±<>\d]\S*( \S{1,8}){0,3}|inf|")
_STYLE: dict[Any, object] = {
    "text.parse_math": False,  # A user's dollar signs stay text.
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Text that can be selected and searched.
    "svg.hashsalt": "rectiline",
}


@dataclass(frozen=True)
class Verdict:
    """The banner at the top of a page. The terminal ends with it, unless it is plain."""

    heading: str
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Facts:
    """Labels and their values."""

    heading: str
    items: Mapping[str, str]


@dataclass(frozen=True)
class Plot:
    """A picture that `draw` puts on an empty figure. One that is narrower than the page keeps its size."""

    heading: str
    draw: Callable[[Figure], None]
    caption: str = ""
    height_in: float = 3.2
    width_in: float = PLOT_WIDTH_IN

    def figure(self) -> Figure:
        """Draw the picture. The figure belongs to no window, and to no state of `pyplot`."""
        import matplotlib.figure

        with matplotlib.rc_context(_STYLE):
            figure = matplotlib.figure.Figure(figsize=(self.width_in, self.height_in), layout="constrained")
            self.draw(figure)
        return figure

    def render(self, image_format: str, missing: set[str] | None = None) -> bytes:
        """Return the picture as "svg", "png" or "pdf". Characters that the font lacks go into `missing`."""
        import matplotlib

        with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _NO_GLYPH)
            self.figure().savefig(buffer := io.BytesIO(), format=image_format, dpi=150)
        for each in caught:
            if not (glyph := re.match(_NO_GLYPH, str(each.message))):
                warnings.warn(each.message, stacklevel=2)
            elif missing is not None:
                missing.add(chr(int(glyph[1])))
        return buffer.getvalue()


@dataclass(frozen=True)
class Grid:
    """A table of text. A page shows the first `MAX_TABLE_ROWS` rows, and says so.

    `tones` has one for each row, if the last column holds verdicts.
    """

    heading: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    tones: Sequence[Tone] = ()

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so align to the right."""
        shown = self.rows[:MAX_TABLE_ROWS]
        return [
            place > 0 and all(_FIGURE.fullmatch(row[place]) for row in shown)
            for place in range(len(self.header))
        ]

    @property
    def footnote(self) -> str:
        """The caption, and how many rows a page leaves out."""
        cut = f"The first {MAX_TABLE_ROWS} of {len(self.rows)} rows. " * (len(self.rows) > MAX_TABLE_ROWS)
        return (cut + self.caption).strip()


@dataclass(frozen=True)
class Notes:
    """Paragraphs, set off if they are warnings. With none, the block is left out."""

    heading: str
    paragraphs: Sequence[str]
    warning: bool = False


@dataclass(frozen=True)
class Caveat(Facts):
    """What a verdict's uncertainty does and does not include. A report puts it before the warnings."""


@dataclass(frozen=True)
class Letterhead:
    """Whose machine this is, under a report's title. `marks`, such as `SIMULATED`, go on every page."""

    details: Details | None
    marks: Sequence[str] = ()


@dataclass(frozen=True)
class Chapter:
    """A title that starts a new page."""

    heading: str


@dataclass(frozen=True)
class Signatures:
    """A place for the operator and the customer to sign."""


Block = Verdict | Facts | Plot | Grid | Notes | Letterhead | Chapter | Signatures


@dataclass(frozen=True)
class Page:
    """The terminal shows `summary`, without its plots. A report shows it whole, or what `full` returns.

    Neither holds the result's warnings, which each front end adds, unless `full` `holds_warnings`.
    """

    title: str
    summary: Sequence[Block]
    full: Callable[[], Sequence[Block]] | None = None
    holds_warnings: bool = False

    @property
    def blocks(self) -> list[Block]:
        """The blocks of the report."""
        with quiet():
            return list(self.full() if self.full else self.summary)


def warning_notes(warnings: Sequence[str]) -> Notes:
    """Warnings as sentences. A file's name or a unit at the start keeps its case."""

    def sentence(text: str) -> str:
        is_word = text.partition(" ")[0].isalpha() and text[:1].isascii()
        return f"{text[:1].upper() if is_word else text[:1]}{text[1:].rstrip('.')}."

    return Notes("Warnings", list(map(sentence, warnings)), warning=True)


def fixed(value: float, places: int = 2) -> str:
    """A number without a negative zero, or a dash if it is unknown."""
    return "-" if math.isnan(value) else f"{value:z.{places}f}"
