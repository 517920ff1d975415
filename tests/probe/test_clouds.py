import struct
from pathlib import Path

import numpy as np
import pytest

from rectiline import InputError
from rectiline.probe.files.clouds import read_cloud

POINTS = [[1.5, -2.25, 0.125], [4.0, 5.5, -6.75], [7.25, 8.0, 9.5], [0.5, 0.25, 3.0]]


def lines(pattern, mark="."):
    return "".join(pattern.format(*point).replace(".", mark) + "\n" for point in POINTS)


def ply(
    form, body, vertex="property float x\nproperty float y\nproperty float z\n", before="", after="", count=4
):
    header = (
        f"ply\nformat {form} 1.0\ncomment a scan\n{before}element vertex {count}\n{vertex}{after}end_header\n"
    )
    return header.encode() + body


def packed(layout, order=lambda *point: point):
    return b"".join(struct.pack(layout, *order(*point)) for point in POINTS)


FACE = "element face 1\nproperty list uchar int vertex_indices\n"
MIXED = "property uchar red\nproperty double z\nproperty float64 x\nproperty short flag\nproperty float y\n"

FILES = {
    "table.csv": "x_mm,y_mm,z_mm\n" + lines("{},{},{}"),
    "reordered.csv": "Scan 7\nZ (mm);note;X (mm);Y (mm)\n" + lines("{2};ok;{0};{1}", ","),
    "numpy.csv": "# x_mm,y_mm,z_mm\n" + lines("{},{},{}"),
    "bare.csv": lines("{},{},{}"),
    "plain.xyz": lines("{} {} {}"),
    "padded.xyz": "# scan of the lens, in x and y and z\n\n" + lines("  {:12.6f}   {:12.6f} {:e}") + "\n",
    "spaced.xyz": lines("{}, {}, {}"),
    "commas.xyz": lines("{} {} {}", ","),
    "tabs.txt": lines("{}\t{}\t{}\t255\t0\t0"),
    "named.asc": "//Z,Y,X\n" + lines("{2},{1},{0}"),
    "named.xyz": "# x y z\n" + lines("{} {} {}"),
    "counted.pts": "4\n" + lines("{} {} {} 17"),
    "wide.xyz": lines("{} {} {}").replace("\n", "\r\n").encode("utf-16"),
    "ascii.ply": ply("ascii", (lines("{} {} {}") + "3 0 1 2\n").encode(), after=FACE),
    "windows.ply": ply("ascii", lines("9 {2} {0} 1 {1}").encode(), MIXED).replace(b"\n", b"\r\n"),
    "little.ply": ply("binary_little_endian", packed("<3f") + struct.pack("<B3i", 3, 0, 1, 2), after=FACE),
    "big.ply": ply(
        "binary_big_endian",
        struct.pack(">B3i", 3, 0, 1, 2) + packed(">Bddhf", lambda x, y, z: (10, z, x, -1, y)),
        MIXED,
        before=FACE,
    ),
}


def read(tmp_path, name, content, unit=None):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_cloud(tmp_path / name, unit)


@pytest.mark.parametrize("name", FILES)
def test_every_kind_of_file_gives_the_same_points(tmp_path, name):
    assert read(tmp_path, name, FILES[name]).points_mm.tolist() == POINTS


def test_the_unit_applies_only_where_the_file_names_none(tmp_path):
    for name, factor in (("plain.xyz", 25.4), ("little.ply", 25.4), ("named.xyz", 25.4), ("table.csv", 1)):
        assert read(tmp_path, name, FILES[name], "in").points_mm == pytest.approx(factor * np.array(POINTS))
    in_um = read(tmp_path, "a.xyz", "# x_um y_um z_um\n" + FILES["plain.xyz"])
    assert in_um.points_mm == pytest.approx(np.array(POINTS) / 1000)


def test_points_with_no_reading_are_counted(tmp_path):
    for name, content in (
        ("a.xyz", "0 0 NaN\n" + FILES["plain.xyz"]),
        ("a.csv", FILES["table.csv"] + "1,2,\n"),
        ("a.ply", ply("binary_little_endian", packed("<3f") + struct.pack("<3f", 0, 0, np.nan), count=5)),
    ):
        cloud = read(tmp_path, name, content)
        assert (cloud.points_mm.tolist(), cloud.dropouts) == (POINTS, 1)
        assert cloud.first_dropout.endswith(("a.xyz, row 1", "a.csv, row 6", "a.ply, vertex 5"))


def test_a_numbered_cmm_list_gives_its_form(cli):
    found = cli(
        "probe", "form", Path(__file__).parent / "data/cmm_numbered_points.csv", "--nominal", 0, "--json"
    )
    assert found.json["points"] == 16
    assert (found.json["peak_to_valley_um"], found.json["rms_um"]) == pytest.approx((18.950, 4.772), abs=5e-4)
    assert "the point's number, x, y, z" in found.err


@pytest.mark.parametrize(
    ("pattern", "numbers"),
    [
        ("{n},{0},{1},{2}", (1, 2, 3, 4)),
        ("{n} {0} {1} {2} 0 0.6 0.8", (101, 102, 104, 105)),
        ("{n};{0};{1};{2};0;0;-1;", (0, 1, 2, 3)),
        ("PNT_{n}, {0}, {1}, {2}", (7, 3, 9, 10)),
    ],
)
def test_a_point_s_number_is_not_its_x(tmp_path, pattern, numbers):
    rows = [pattern.format(*point, n=n) for n, point in zip(numbers, POINTS, strict=True)]
    assert read(tmp_path, "a.csv", "\n".join(["REPORT", "", *rows])).points_mm.tolist() == POINTS


def test_a_raster_in_steps_of_one_is_no_numbered_list(tmp_path):
    raster = [[x, y, 0.5] for y in (0, 1) for x in range(1, 9)]
    assert (
        read(tmp_path, "a.xyz", "".join(f"{x} {y} {z} 77\n" for x, y, z in raster)).points_mm.tolist()
        == raster
    )


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.ply", FILES["big.ply"], "red, flag are not used"),
        ("a.txt", FILES["tabs.txt"], "3 more are left out"),
        ("a.pts", "9\n" + FILES["plain.xyz"], "says 9, and 4 points follow"),
        ("a.xyz", "1.5 2.5\n" + FILES["plain.xyz"], "row 1 is taken as a title"),
        ("a.xyz", "size 2 2\n" + FILES["plain.xyz"], "row 1 is taken as a title"),
        ("a.csv", "Drawing in inches\n" + FILES["bare.csv"], "not in mm"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 6 else "",
)
def test_what_is_left_out_is_named(tmp_path, name, content, said):
    cloud = read(tmp_path, name, content)
    assert cloud.points_mm.tolist() == POINTS
    assert said in " ".join(cloud.warnings)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xyz", "# scan\n" + FILES["plain.xyz"] + "1 2 oops\n", "row 6"),
        ("a.xyz", "".join(f"{n} 0.5 {n / 7} 0.25\n" for n in range(9)), "counts the rows"),
        ("a.xyz", "1.5 oops 3\n" + FILES["plain.xyz"], "row 1"),
        ("a.csv", "#N/A,2,3\n" + FILES["bare.csv"], "row 1"),
        ("a.csv", "".join(f"{n},1,{n % 3},{n // 3},0.1\n" for n in range(1, 9)), "counts the rows"),
        ("a.csv", "x,y,z\n" + lines("{},{},{}"), "no unit"),
        ("a.csv", "a,b,c\n" + lines("{},{},{}"), "no column x_mm"),
        ("a.ply", ply("binary_little_endian", packed("<3f")[:-1]), "cut short"),
        ("a.ply", ply("binary_little_endian", b"", count=10**11), "cut short"),
        ("a.ply", ply("binary_little_endian", packed("<3d")), "bytes more"),
        ("a.ply", ply("ascii", lines("{} {} {}").encode(), count=5), "cut short"),
        ("a.ply", ply("ascii", lines("{} {} {}").replace("8.0", "").encode()), "row 11"),
        ("a.ply", ply("ascii", b"", "property float x\n"), "x, y and z"),
        ("a.ply", ply("utf8", b""), "row 2"),
        ("a.ply", b"ply\nformat ascii 1.0\n", "does not end"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 16 else "",
)
def test_a_bad_cloud_gets_its_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("form", "first"),
    [("Point {},{},{},{}", 1), ("{}: {} {} {}", 1), ("{},{},{},{}", 0), ("{} {} {} {}", 101)],
)
def test_the_points_of_a_plate_may_be_numbered_in_other_ways(tmp_path, form, first):
    points = [[10.0 + 30 * (n % 4), 10.0 + 30 * (n // 4), (n % 5) / 1000] for n in range(16)]
    text = "".join(form.format(n, *point) + "\n" for n, point in enumerate(points, first))
    assert read(tmp_path, "a.txt", text).points_mm.tolist() == points


def test_a_cmm_report_with_a_header_and_trimmed_zeros_is_in_millimetres(tmp_path):
    text = "Report\nPOINT,X,Y,Z,I,J,K\n1,10,10,0.059,0,0,1\n2,41.111,10,-0.026,0,0,1\n3,290,185,0.002,0,0,1\n"
    expected = [[10, 10, 0.059], [41.111, 10, -0.026], [290, 185, 0.002]]
    assert read(tmp_path, "a.csv", text).points_mm.tolist() == expected
    with pytest.raises(InputError, match=r"no unit.*unit="):
        read(tmp_path, "b.csv", text.replace("Report", "Drawing in inches"))


@pytest.mark.parametrize("title", ["Units: INCH", "# unit = in", "UNITS,inches,,"])
@pytest.mark.parametrize("header", ["", "X,Y,Z\n"])
def test_a_title_names_the_unit(tmp_path, title, header):
    cloud = read(tmp_path, "a.txt", f"Plate 3\n{title}\n{header}{FILES['bare.csv']}")
    assert cloud.points_mm == pytest.approx(25.4 * np.array(POINTS))
    assert not cloud.assumed_mm and not cloud.warnings
    told = read_cloud(tmp_path / "a.txt", "mm")
    assert (told.points_mm == cloud.points_mm).all() and "names its own unit" in told.warnings[0]
