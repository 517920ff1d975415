"""Point clouds from tables, XYZ text and PLY, and nominal surfaces from a grid or an expression."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, StrPath, about, parameter
from rectiline.formats.header import Row
from rectiline.formats.layout import best_sheet, text_header
from rectiline.formats.signatures import PLY, TEXT, WORKBOOK, Kind, accept
from rectiline.formats.table import Table
from rectiline.formats.text import decode, read_bytes
from rectiline.formats.units import unit_factor
from rectiline.probe.files.ply import read_vertices
from rectiline.probe.files.point_lists import is_numbered, point_list, titled_unit
from rectiline.probe.surface.expression import Expression
from rectiline.probe.surface.grid_nominal import GridNominal
from rectiline.probe.surface.nominal import Nominal

COORDINATES = ("x_mm", "y_mm", "z_mm")
READING = "probe_mm"

_XYZ_SUFFIXES = (".xyz", ".asc", ".pts", ".txt", ".dat")
_FILE_NAME = re.compile(r".*\.(csv|tsv|xlsx|xls|ply|xyz|asc|pts|txt|dat)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points, the probe's own share of each z if the file gives it, and how many had no reading.

    `assumed_mm` says that neither the file nor the caller named a unit. `first_dropout` is a place
    in the file, for a message.
    """

    points_mm: Floats
    reading_mm: Floats | None
    dropouts: int
    warnings: tuple[str, ...] = ()
    assumed_mm: bool = False
    first_dropout: str = ""


def read_cloud(path: StrPath, unit: str | None = None) -> Cloud:
    """Open a cloud. `unit` is for files that name none; PLY and XYZ text are otherwise taken to be in mm."""
    to_mm = unit_factor(unit or "mm", "mm")
    if to_mm is None:
        raise InputError(f"the unit {unit!r} is unknown; give mm, um, m or in")
    raw = read_bytes(path)
    kind = accept(raw, path, (PLY, WORKBOOK, TEXT), "a point cloud")
    if kind is PLY:
        vertices, others = read_vertices(raw, path)
        columns, named = to_mm * vertices, False
        doubts = [f"{Path(path).name}: its vertices' {', '.join(others):.100} are not used"] * bool(others)
    else:
        table, named, doubts = _table(raw, kind, path, unit)
        doubts += table.unused_columns(*COORDINATES, READING)
        names = COORDINATES + (READING,) * table.has(READING)
        columns = np.column_stack([table.numbers(name, blank=np.nan, infinite=True) for name in names])
    gap, dropouts = "", ~np.isfinite(columns).all(axis=1)
    if dropouts.sum() > 0.9 * len(columns):
        raise InputError(
            f"{path}: {dropouts.sum()} of {len(columns)} points lack a number for x, y or z; check the "
            "columns"
        )
    if dropouts.any():
        first = int(dropouts.argmax())
        gap = f"{path}, vertex {first + 1}" if kind is PLY else table.where(first)
        columns = columns[~dropouts]
    reading_mm = columns[:, 3] if columns.shape[1] > 3 else None
    return Cloud(columns[:, :3], reading_mm, int(dropouts.sum()), tuple(doubts), not (named or unit), gap)


def load_nominal(text: str, unit: str | None = None) -> tuple[Nominal, Cloud | None]:
    """Return the grid in the file that `text` names, with its points; or else `text` as an expression."""
    if not _FILE_NAME.fullmatch(text):
        try:
            return Expression(text), None
        except InputError:
            if not os.path.isfile(text):  # Path.is_file raises on a long expression.
                raise
    nodes = read_cloud(text, unit)
    with about(text):
        return GridNominal(nodes.points_mm), nodes


def _table(raw: bytes, kind: Kind, path: StrPath, unit: str | None) -> tuple[Table, bool, list[str]]:
    """Open a table, or give XYZ text the header that makes it one. Say if it names a unit; add doubts."""
    wanted = (*COORDINATES, READING)
    content: str | list[Row]
    titled = None
    if kind is WORKBOOK:
        header, content = best_sheet(raw, path, wanted)
    else:
        # Scanners write NaN where no light came back. The table reader lets only inf through.
        content = decode(raw, path)
        if any(spelling in content for spelling in ("nan", "NaN", "NAN")):
            content = re.sub(r"\b(?:nan|NaN|NAN)\b", "inf", content)
        titled = titled_unit(content)
        if listed := point_list(content, path, titled or unit):
            return listed[0], bool(titled), _unapplied(unit, [titled], path) + listed[1]
        header = text_header(content, path, wanted)
    own = [h.unit or titled for h in header.headings if h.name in ("x", "y", "z")]
    doubts, unit = _unapplied(unit, own, path), titled or unit
    if unit or Path(path).suffix.lower() in _XYZ_SUFFIXES or is_numbered(header):
        units = [h.unit or (unit or "mm") * (h.name in ("x", "y", "z")) for h in header.headings]
        header = replace(header, units=units)
    elif own and not any(own):
        raise InputError(
            f"{path}, row {header.row}: the coordinates have no unit; write x_mm, y_mm and z_mm, or give "
            f"{parameter('unit', 'mm')}"
        )
    return Table(path, header, content), all(own), doubts


def _unapplied(unit: str | None, own: Sequence[str | None], path: StrPath) -> list[str]:
    """A doubt, if the file gives each coordinate a unit, and one of them is not the caller's."""
    if unit and all(own) and any(unit_factor(str(each), "mm") != unit_factor(unit, "mm") for each in own):
        return [f"{path} names its own unit, so {parameter('unit', unit)} is not applied to it"]
    return []
