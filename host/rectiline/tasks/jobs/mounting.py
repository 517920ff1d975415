"""Where each instrument goes for a line, in plain words. Z is taken to be upright."""

from collections.abc import Sequence

from rectiline.tasks.jobs.file import Line

SQUARE_DEG = 2


def mounting_text(kind: str, lines: Sequence[Line], near: str) -> str:
    """`near` is the position of the station that is nearest the head, with its unit."""
    line = lines[0]
    axis, (end, way) = line.axis, "-+" if line.head_end == "low" else "+-"
    across = " and ".join(_direction(each.cross_axis) for each in lines)
    place = f"on the table at the {end}{axis} end of the travel, pointing along {way}{axis}"
    if axis == "Z" and end == "-":
        place = "on the table, pointing up at the spindle"
    square, third = f"to within {SQUARE_DEG}°", _direction(line.other_error[1])
    if kind == "slit":
        return (
            f"Clamp the head {place}, and the sphere in the locked spindle. The slit must swing along "
            f"{across}, so that its long edges lie along {third}, {square}. With "
            f"{axis} at {near}, the sphere must stand in the beam, about a hand's width from the head."
        )
    if kind == "wire":
        return (
            f"Stretch the wire along {axis}, between two posts on the table, and hold the sensors in the "
            f"locked spindle. They must read along {across} {square}, with sensor 2 toward +{axis}. The "
            "wire must lie in the middle of their range at both ends of the travel."
        )
    light = f"the line must lie along {third}" if kind == "line-laser" else ""
    return (
        f"Clamp the laser {place}, and let it warm up. Hold the bare camera in the locked spindle, with the "
        f"edges of its picture square to the machine's axes, {square}. It must read along {across}"
        f"{light and f', so {light}'}. The light must fall on the sensor at both ends of the travel."
    )


def _direction(axis: str) -> str:
    return f"{axis} ({'up and down' if axis == 'Z' else 'level'})"
