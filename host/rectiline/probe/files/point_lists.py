"""Points with no header: a scanner's x, y and z, or a CMM's numbered list with its probing directions."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, StrPath, parameter
from rectiline.formats.header import Header, head_lines, numbers_delimiter, split_line
from rectiline.formats.numbers import is_number
from rectiline.formats.table import Table
from rectiline.formats.units import unit_factor

_NAMED, _WITH_NORMAL = 4, 7  # Columns, when the first one names the point.
_LABEL = re.compile(  # Such as P1, PNT_12, 7: or, unless spaces are the delimiter, Point 3.
    r"\s*\"?(?:(?:[^\W\d][\w.#-]{0,30}\d|\d+:)\"?\s*[,;\s]|(?i:point|pnt|pt|punkt) \d+\"?[,;\t])"
)
_REMARK = re.compile(r"//|#(?![A-Z#])")  # Not #N/A or #DIV/0!.
_OTHER_UNIT = re.compile(r"(?i)\b(inch(es)?|[uµμ]m|microns?|met(er|re)s|units?\W+(in|m|cm))\b")
_UNIT_TITLE = re.compile(r"(?i)\W{0,9}units?\W{1,20}(\w{1,12})\W{0,99}")
_NUMBERS = ("point", "pt", "pnt", "punkt", "no", "nr", "id", "pointno")
_REMEDY = "add a header that names x_mm, y_mm, z_mm"


def point_list(text: str, path: StrPath, unit: str | None) -> tuple[Table, list[str]] | None:
    """Make the points a table, and say how they were taken. Return None if they have a header."""
    lines = head_lines(text)
    if (found := _first_point(lines)) is None:
        return None
    row, delimiter = found
    cells = split_line(lines[row], delimiter)
    width = max(index + 1 for index, cell in enumerate(cells) if cell)
    names = [f"column {index + 1}" for index in range(len(cells))]
    header = Header(names, (), delimiter, row + 1, row)
    named = width > 3 and _is_named(Table(path, header, text), width, lines[row])
    names[named : named + 3] = "x", "y", "z"
    names = [name if name in ("x", "y", "z") else "" for name in names]
    table = Table(path, replace(header, names=names, units=[unit or "mm" if n else "" for n in names]), text)

    doubts = _title_doubts(lines[:row], len(table), path, unit)
    if named:
        normal = ", and a direction, which is not used" * (width == _WITH_NORMAL)
        doubts.append(
            f"{path} has no header, so its columns are taken as the point's number, x, y, z{normal}"
        )
    elif width > 3:
        doubts.append(
            f"{path} has no header, so its first three columns are taken as x, y and z, and "
            f"{sum(map(bool, cells[3:]))} more are left out; add a header if that is wrong"
        )
    return table, doubts


def titled_unit(text: str) -> str | None:
    """The unit of a title that says nothing else, such as "Units: inch"."""
    words = (found[1].lower() for line in head_lines(text) if (found := _UNIT_TITLE.fullmatch(line)))
    return next((word for word in words if unit_factor(word, "mm")), None)


def is_numbered(header: Header) -> bool:
    """Whether it heads a CMM's list, such as POINT,X,Y,Z, and no title names another unit than mm."""
    titles = " ".join(cell for _, cells in header.titles for cell in cells)
    return header.headings[0].name in _NUMBERS and not _OTHER_UNIT.search(titles)


def _first_point(lines: Sequence[str]) -> tuple[int, str] | None:
    """Its index and delimiter. A damaged row at the top counts, so that it is refused and not skipped."""
    for row, line in enumerate(lines):
        if delimiter := numbers_delimiter(line, 3) or _labelled(lines[row : row + 2]):
            width = len(split_line(line, delimiter))
            for above in reversed(range(row)):
                cells = split_line(lines[above], delimiter)
                alike = len(cells) == width and 2 * sum(map(is_number, cells)) > width
                if alike and not (_REMARK.match(cells[0]) or cells[0].rstrip(":=").isalpha()):
                    row = above
                elif any(cells):
                    break
            return row, delimiter
        if _names_coordinates(line):
            return None
    return None


def _labelled(lines: Sequence[str]) -> str | None:
    """The delimiter, if each line is a point's name and three numbers or more."""
    marks = {numbers_delimiter(line[m.end() :], 3) if (m := _LABEL.match(line)) else None for line in lines}
    return marks.pop() if len(marks) == 1 else None


def _names_coordinates(line: str) -> bool:
    """Whether a line above the numbers is a header, and not a title or a comment that happens to say x."""
    words = re.findall(r"[^\W_]+", line.lower())
    units = sum(word in ("mm", "um", "µm", "in", "m") for word in words)
    has_axes = {"x", "y", "z"} <= set(words) or units >= 3
    if line.lstrip().startswith(("#", "//")):
        return has_axes and words[0] in ("x", "y", "z")
    splits = (list(filter(None, split_line(line, delimiter))) for delimiter in ",;\t")
    return has_axes or any(
        len(cells) >= 3 and 2 * sum(map(is_number, cells)) < len(cells) for cells in splits
    )


def _is_named(table: Table, width: int, first_line: str) -> bool:
    """Whether the first column names or numbers the points. If it may also be x, the file is refused."""

    def column(index: int) -> Floats:
        return table.numbers(table.columns[index], blank=0, infinite=True)

    def ends_in_normal() -> bool:
        lengths = np.linalg.norm([column(index) for index in range(_NAMED, _WITH_NORMAL)], axis=0)
        return bool(np.mean(np.abs(lengths - 1) < 0.02) > 0.9)

    if _LABEL.match(first_line):
        clear = width == _NAMED or (width == _WITH_NORMAL and ends_in_normal())
        clear &= not any(map(is_number, table.text(table.columns[0])))
    else:
        steps = np.diff(first := column(0))
        if len(table) < 4 or (first != first.round()).any() or np.mean(steps == 1) < 0.5:
            return False
        rising = bool((steps > 0).all())
        if width == _WITH_NORMAL and ends_in_normal():
            clear = rising
        elif rising:  # A scanner's x may count too, but hardly from 1 while the next two both vary.
            across = min(np.ptp(column(1)), np.ptp(column(2)))
            is_plate = across > max(1, 100 * np.ptp(column(3))) and np.ptp(column(3))
            clear = width == _NAMED and bool((first[0] == 1 and across) or is_plate)
        else:
            return False  # The lines of a raster, in steps of 1.
    if not clear:
        raise InputError(
            f"{table.path}: its first column names or counts the rows, which leaves x ambiguous; {_REMEDY}"
        )
    return True


def _title_doubts(titles: Sequence[str], points: int, path: StrPath, unit: str | None) -> list[str]:
    doubts = []
    for row, title in enumerate(titles, 1):
        if not unit and (match := _OTHER_UNIT.search(title)):
            remedy = f"if the points are not in mm, give {parameter('unit')}"
            doubts.append(f"{path}, row {row} says {match[0]!r}; {remedy}")
        if row == len(titles) and title.strip().isdecimal() and title.strip() != str(points):
            doubts.append(f"{path}, row {row} says {title.strip():.20}, and {points} points follow")
        elif sum(map(is_number, re.split(r"[,;\s]+", title))) > 1 and not _REMARK.match(title):
            doubts.append(f"{path}, row {row} is taken as a title, though it holds numbers")
    return doubts
