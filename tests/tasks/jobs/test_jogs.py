"""What a job makes of the jogs of a wire or a camera. The truth is in the rig."""

import itertools
import time
from pathlib import Path
from types import SimpleNamespace

import cv2
import pytest

import rectiline
from rectiline.errors import InputError
from rectiline.stations.jog import Jog
from tests.rigs.jogged import Technician, misses
from tests.rigs.ni_standin import Card

WIRE = {"instrument": "wire", "source": "nidaq://Dev1/ai0,ai1", "sensitivity": 0.002, "spacing": 20}
CAMERA = {"instrument": "camera", "source": 0, "pixel_pitch": 10}
SAG = "sag = { mass_g_per_m = 0.2, tension_kg = 1, span_mm = 600 }"  # 9 µm deep.


@pytest.fixture
def start(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rectiline.stations.measuring.reader.Reader.pause_s", 0.0)

    def job(hands, kit, lines, step=20, **answers):
        Card(monkeypatch, hands.volts)
        camera = SimpleNamespace(isOpened=lambda: True, set=lambda *_: True, release=lambda: None)
        camera.grab, camera.read = lambda: time.sleep(0.011), lambda: (True, hands.frame())
        monkeypatch.setattr(cv2, "VideoCapture", lambda _: camera)
        stations = {f"{hands.axis.lower()}_stations": f"0:400:{step}"}
        rectiline.new_job("job", lines=lines, tolerance=100, **stations, **kit | answers)
        edit("[instrument]", '[instrument]\nwarm_up_min = 0\nbudget = "none"')
        return hands

    return job


def edit(old, new):
    path = Path("job/job.toml")
    path.write_text(path.read_text().replace(old, new))


def measured(hands):
    return rectiline.report_job(rectiline.run_job("job", hands)).lines


@pytest.mark.parametrize(
    "flaw",
    [
        {"gains": (-1, -1)},
        {"gains": (-1, 1)},
        {"gains": (1.15, 0.85)},
        {"leads_mm": (20, 0), "roughness_um": 1.5},
    ],
)
def test_sensors_of_any_polarity_gain_and_order_give_the_signed_error(start, flaw):
    (line,) = measured(start(Technician(**flaw), WIRE, "EYX"))
    assert misses(line)[0] < 1 and line.verdict == "pass"


@pytest.mark.parametrize(
    ("kit", "flaw", "step"),
    [
        (WIRE, {"gains": (0.85, 0.85)}, 20),
        (CAMERA, {"pitch_um": 10.27}, 100),
        (CAMERA, {"roll_deg": 2.5}, 100),
    ],
)
def test_the_uncertainty_holds_a_wrong_scale_or_a_roll_that_the_jog_shows(start, kit, flaw, step):
    (line,) = measured(start(Technician(axis="Z", **flaw), kit, "EYZ", step))
    assert 0.6 < misses(line)[1] < line.judged.expanded_uncertainty_um < 4 * misses(line)[1]


def test_a_camera_may_be_turned_on_its_side_for_the_line_as_left(start):
    measured(hands := start(Technician(), CAMERA, "EYX", 100))
    hands.roll_deg = 90
    report = rectiline.report_job(rectiline.run_job("job", hands, lines="EYX", left=True))
    assert report.lines[0].outcome == "stayed" and misses(report.lines[0])[0] < 0.3
    assert not any("planes" in text for text in report.warnings)


def test_a_wire_along_z_has_no_sag_whatever_its_sensors_are_called(start):
    hands = Technician(axis="Z", across="XY", gains=(1, 1, -1, -1))
    names = "horizontal1,horizontal2,vertical1,vertical2"
    for line in measured(start(hands, WIRE, "Z", source="nidaq://Dev1/ai0,ai1,ai2,ai3", channels=names)):
        assert misses(line)[0] < 1 and line.verdict == "pass"


def test_sag_counts_if_it_is_given_after_measuring_and_a_new_sensitivity_does_not(start):
    (line,) = measured(start(Technician(across="Z", sag_um=9, gains=(-1, -1)), WIRE, "EZX"))
    assert line.verdict == "undecided" and misses(line)[0] > 2
    edit("sensitivity_v_per_um = 0.002", f"sensitivity_v_per_um = 0.003\n{SAG}")
    report = rectiline.report_job("job")
    assert report.verdict == "pass" and misses(report.lines[0])[0] < 1
    assert any("with instrument.sensitivity_v_per_um = 0.002" in text for text in report.warnings)


def test_one_sensor_needs_no_spacing(start):
    hands, kit = Technician(gains=(-1,), leads_mm=(0,)), {"source": "nidaq://Dev1/ai0", "channels": "sensor1"}
    start(hands, WIRE | kit, "EYX", 50)
    edit("spacing_mm = 20", "")
    assert misses(measured(hands)[0])[0] < 1.5


def test_a_jog_that_is_not_taken_back_is_refused(start):
    zeros = itertools.count()
    hands = Technician(slip=lambda text: "" if "+0.000" in text and next(zeros) else text)
    measured(start(hands, WIRE, "EYX"))
    assert "put Y back where it stood" in hands.complaint


def test_a_camera_refuses_two_jogs_of_one_axis(start):
    measured(hands := start(Technician(slip=lambda text: text.replace("Move Z", "Move Y")), CAMERA, "X", 100))
    assert "the jogs of Y and Z read in the same plane" in hands.complaint


def test_a_jog_that_loses_the_beam_goes_back_before_it_is_tried_again(start):
    measured(hands := start(Technician(pitch_um=5), CAMERA, "EYX", 100))
    assert "no reading" in hands.complaint and hands.at_mm["Y"] == 0
    assert "The jog needs 200 µm of range each way" in hands.complaint


def test_each_step_is_held_to_where_a_stepper_stopped():
    def jog(at_um, read_um):
        return Jog.of("EYX", at_um, [{"sensor1": each} for each in read_um])

    assert jog([-56, 0, 56, 0], [56, 0, -56, 0]).gain == -1
    with pytest.raises(InputError, match=r"two steps of Y by 50 µm read as 49\.0 and 35\.0 µm"):
        jog([-50, 0, 50, 0], [-49, 0, 35, 0])


def test_a_draft_goes_on_only_with_the_settings_that_it_began_with(start):
    measured(hands := start(Technician(stop_at="to 100 mm"), WIRE, "EYX"))
    edit("0.002", "0.004")
    with pytest.raises(InputError, match=r"begun with instrument\.sensitivity_v_per_um = 0\.002; put that"):
        rectiline.run_job("job", hands)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (":20", ":50", "does not match the sensor spacing"),
        ("0:400", "0:20", "less than twice"),
        ("0:400:20", "0,20,40,70", "uneven"),
        ("[instrument]", f"[instrument]\n{SAG.replace('600', '400')}", "pass the span of 400 mm"),
    ],
)
def test_stations_that_will_not_separate_are_refused_before_the_wire_is_mounted(start, old, new, cause):
    start(Technician(), WIRE, "EZX")
    edit(old, new)
    with pytest.raises(InputError, match=cause):
        rectiline.run_job("job", rectiline.Operator())


def test_the_link_reaches_each_offset_from_below(tmp_path):
    link = "sim://?backlash_um=80"
    job = rectiline.new_job(
        tmp_path, machine=link, lines="EYX", x_stations="0:200:20", **WIRE | {"source": "sim://"}
    )
    hands = Technician()
    hands.agrees = lambda _: True
    rectiline.run_job(job, hands)
    assert not hands.complaint
    assert rectiline.Run.load(tmp_path / "EYX.run").jogs[0].step_gains == pytest.approx(
        [1, 1], abs=0.2
    )  # The sensors are curved.
