"""Showing any result in inches and thou. Results are worded in mm and µm, and converted on their way out.

So a text gives each length with its unit, or in a list that ends in it: "from 0 to 1200 mm", "4.1 ± 0.5 µm".
A table's heading and a plot's label give theirs in brackets. What does not is left as it is, and so
is whatever stands in single quotes.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

from rectiline.errors import RectilineError, check_choice, parameter
from rectiline.report.blocks import Block, Facts, Figure, Grid, Notes, Page, Plot, Verdict


class Verbatim(str):
    """A user's own words, such as a note or a name, which no choice of units rewrites."""

    LABEL = "verbatim"
    """Marks such words in a plot, as the label of their `Text`."""


class Unit(NamedTuple):
    """`size` is in the unit that this stands in for. A number gains `more_places`, and has at least three."""

    name: str
    size: float
    more_places: int = 1
    padded: bool = True

    def shown(self, metric: float, places: int, sign: str = "") -> str:
        """A value with this unit, about as finely as `places` show it in the metric one."""
        return f"{metric / self.size:{sign}z.{places + self.more_places}f} {self.name}"

    def numbers(self, text: str) -> str:
        """Convert each number as it was written, keeping its plus sign."""
        return _NUMBER.sub(lambda found: self._number(found[0]), text)

    def _number(self, text: str) -> str:
        digits, _, exponent = text.partition("e")
        places = max(3, len(digits.partition(".")[2]) - int(exponent or 0) + self.more_places)
        shown = f"{float(text) / self.size:{'+' * text.startswith('+')}z.{places}f}"
        return shown if self.padded else shown.rstrip("0").rstrip(".")


_SYSTEMS = {
    "mm": {},
    "inch": {
        "µm/mm": Unit("thou/in", 1, 0),
        "µm/m": Unit("thou/ft", 25.4 / 0.3048, 2),
        "µm": Unit("thou", 25.4),
        "mm": Unit("in", 25.4, 2, padded=False),
    },
}
SYSTEMS = tuple(_SYSTEMS)

_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d\d?)?")
_UNIT = f"(?P<unit>{'|'.join(_SYSTEMS['inch'])})"
_QUANTITY = re.compile(
    r"(?<!\w)'.*?'(?!\w)|"
    rf"(?<![\w.,/+-])(?P<numbers>(?:{_NUMBER.pattern}(?: ± | to | and | or |, )){{0,99}}{_NUMBER.pattern}) "
    rf"{_UNIT}(?!\w|\.\w)"
)
_BRACKETED = re.compile(rf"(?<=[(±]){_UNIT}(?=\))")


def own_name(name: str) -> str:
    """A user's name for something, to stand in a sentence. One that holds a length is quoted, and so kept."""
    return f"'{name}'" if any(found["unit"] for found in _QUANTITY.finditer(name)) else name


class Reportable(Protocol):
    """A `Result`, as far as a report needs one."""

    def page(self) -> Page: ...

    def all_warnings(self) -> Sequence[str]: ...


class Units:
    """One of `SYSTEMS`, by its name."""

    def __init__(self, name: str = "mm") -> None:
        check_choice(parameter("units"), name, SYSTEMS)
        self._units = _SYSTEMS[name]

    def unit(self, metric: str) -> Unit:
        """What stands in for "mm" or "µm", for a live view that draws its own figures."""
        return self._units.get(metric, Unit(metric, 1.0, 0))

    def text(self, text: str) -> str:
        """Convert each length in a sentence."""
        return text if isinstance(text, Verbatim) or not self._units else _QUANTITY.sub(self._quantity, text)

    def of(self, result: Reportable) -> Reportable:
        """The result's page and warnings. Its numbers and its JSON keep their units."""
        return _Converted(result, self) if self._units else result

    @contextmanager
    def of_errors(self) -> Iterator[None]:
        """Convert a refusal that passes through. It is not for one that quotes a user's file."""
        try:
            yield
        except RectilineError as error:
            error.args = (self.text(str(error)),)
            raise

    def blocks(self, blocks: Sequence[Block]) -> list[Block]:
        """Convert text, tables and the scales of plots."""
        return [self._block(block) if self._units else block for block in blocks]

    def _quantity(self, found: re.Match[str]) -> str:
        if not found["unit"]:
            return found[0]
        numbers, unit = found["numbers"], self._units[found["unit"]]
        listed = found.string.endswith(" at ", 0, found.start()) or " and " in numbers or " or " in numbers
        if ", " in numbers and not listed:
            return found[0]  # The first of "25, 50 mm apart" may be no length.
        return f"{unit.numbers(numbers)} {unit.name}"

    def _label(self, label: str) -> tuple[str, Unit | None]:
        if found := _BRACKETED.search(label):
            unit = self._units[found["unit"]]
            return self.text(_BRACKETED.sub(unit.name, label, count=1)), unit
        return self.text(label), None

    def _block(self, block: Block) -> Block:
        text = self.text
        if not isinstance(block, Verdict | Facts | Notes | Plot | Grid):
            return block
        block = replace(block, heading=text(block.heading))
        if isinstance(block, Verdict):
            return replace(block, text=text(block.text))
        if isinstance(block, Facts):
            return replace(block, items={text(label): text(value) for label, value in block.items.items()})
        if isinstance(block, Notes):
            return replace(block, paragraphs=list(map(text, block.paragraphs)))
        if isinstance(block, Plot):
            return replace(block, draw=partial(self._draw, block.draw), caption=text(block.caption))
        return self._grid(block)

    def _grid(self, grid: Grid) -> Grid:
        header, units = zip(*map(self._label, grid.header), strict=True)
        converters = [unit.numbers if unit else self.text for unit in units]
        rows = [[convert(cell) for convert, cell in zip(converters, row, strict=True)] for row in grid.rows]
        return replace(grid, header=header, rows=rows, caption=self.text(grid.caption))

    def _draw(self, draw: Callable[[Figure], None], figure: Figure) -> None:
        from matplotlib.text import Text

        draw(figure)
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            label, unit = self._label(axis.get_label_text())
            if unit and axis.get_scale() == "linear":
                axis.label.set_text(label)
                _rescale(axis, unit.size)
        for text in figure.findobj(Text):
            if text.get_label() != Verbatim.LABEL:
                text.set_text(self.text(text.get_text()))


def _rescale(axis: Any, size: float) -> None:
    """Put the ticks at round numbers of a unit of this `size`. What is drawn stays where it is."""
    from matplotlib.ticker import AutoLocator

    class Scaled(AutoLocator):
        def tick_values(self, vmin: float, vmax: float) -> list[float]:
            return [size * tick for tick in super().tick_values(vmin / size, vmax / size)]

    axis.set_major_locator(Scaled())
    axis.set_major_formatter(lambda value, _: f"{round(value / size, 10):zg}")


@dataclass(frozen=True)
class _Converted:
    result: Reportable
    units: Units

    def page(self) -> Page:
        page, blocks = self.result.page(), self.units.blocks
        return replace(page, summary=blocks(page.summary), full=lambda: blocks(page.blocks))

    def all_warnings(self) -> list[str]:
        return [self.units.text(text) for text in self.result.all_warnings()]
