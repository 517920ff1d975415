"""A slit head's job, with a fitter who does not quite do as the words say. The truth is in the rigs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rectiline
from rectiline.simulate.stage import SimulatedStage
from rectiline.tasks.jobs import slit_steps
from rectiline.tasks.jobs.operator import Stopped
from tests.rigs.fitter import Fitter, form_um, rail_um

STATIONS_MM = np.arange(0, 601, 100.0)


class Slipping(Fitter):
    """During `task`, reads `wrong` for `right`, until the job objects. Then answers with `key`."""

    def __init__(self, task="", right="", wrong="", key="", **options):
        super().__init__(**options)
        self.slip, self.key, self.objections = (task, right, wrong), key, []

    def ask(self, question):
        if question.kind == "aim" and not re.search("Turn the head|off centre", question.text):
            self.objections.append(question.text)
            return self.key
        if self.tasks[-1][1] == self.slip[0] and not self.objections:
            question = replace(question, text=re.sub(*self.slip[1:], question.text))
        return super().ask(question)


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(fitter, **answers):
        if not Path("job").exists():
            rectiline.new_job("job", **{"lines": "EYX", "x_stations": "0:600:100"} | answers)
        monkeypatch.setattr(slit_steps, "connect", lambda _: fitter.head)
        rectiline.run_job("job", fitter)
        return fitter

    return run


def missed_um():
    profile = rectiline.report_job("job").lines[0].judged.profile
    return np.abs(form_um(profile.position_mm, profile.deviation_um - rail_um("EYX", profile.position_mm)))


def other_way(found):
    return "Y to " + ("-" if found[1] == "+" else "+")


@pytest.mark.parametrize("turned", [(), ["EYX"]])
@pytest.mark.parametrize(
    ("slip", "objection", "grids"),
    [
        (("align", "Y to ([+-])", other_way), "opposite ways", 1),
        (("calibrate", "Y to ([+-])", other_way), "opposite ways", 2),
        (("calibrate", "0.500", "0.550"), "the jog of 400 µm was 36", 2),
        (("calibrate", r"Y to \+0.000", "Y to +0.050"), "stray by", 2),
    ],
)
def test_a_wrong_jog_or_grid_is_made_again(run, slip, objection, grids, turned):
    fitter = run(Slipping(*slip, turned=turned))
    assert len(fitter.objections) == 1 and objection in fitter.objections[0]
    assert fitter.tasks.count(("EYX", "calibrate")) == grids
    assert [path.name for path in Path("job").glob("head-*.json")] == ["head-1.json"]
    assert missed_um().max() < 0.25


def test_a_jog_that_reads_short_withholds_a_pass_that_its_scale_would_undo(run):
    true_um = min(np.ptp(rail_um("EYX", STATIONS_MM) - s * STATIONS_MM) for s in np.arange(-500, 500) / 1e4)
    run(Slipping("calibrate", "0.500", "0.600", key="c"), tolerance=1)
    text = Path("job/job.toml").read_text().replace("[instrument]", '[instrument]\nbudget = "none"')
    for share, verdict in ((0.95, "undecided"), (1.15, "pass")):
        Path("job/job.toml").write_text(text.replace("_um = 1", f"_um = {share * true_um}"))
        line = rectiline.report_job("job").lines[0]
        assert line.judged.minimum_zone_um + line.judged.expanded_uncertainty_um < 0.95 * true_um
        assert line.verdict == verdict


def test_an_earlier_calibration_that_is_a_little_out_gives_no_false_pass(run):
    fitter = Fitter()
    fitter.rail_um = lambda error, at_mm: 200 * np.sin(np.pi * at_mm / 600)
    run(fitter, tolerance=199)
    fitter.head.gain *= 0.975
    rectiline.run_job("job", fitter, lines="EYX")
    (line,) = rectiline.report_job("job").lines
    assert fitter.tasks.count(("EYX", "calibrate")) == 1
    assert line.judged.minimum_zone_um + line.judged.expanded_uncertainty_um < 199
    assert line.verdict == "undecided"


def test_a_slit_that_is_rolled_as_far_as_the_words_allow_gives_no_false_pass(run):
    fitter = Fitter()
    fitter.roll_deg = 2
    fitter.rail_um = lambda error, at_mm: {"EYX": 12, "EZX": -140}[error] * np.sin(np.pi * at_mm / 600)
    run(fitter, lines="X", tolerance=11)
    report = rectiline.report_job("job")
    judged = report.lines[0].judged
    assert judged.minimum_zone_um == pytest.approx(7.1, abs=0.3) and judged.verdict == "undecided"
    assert 12 < judged.minimum_zone_um + judged.expanded_uncertainty_um < 14
    Path("job/EZX.run").unlink()
    rectiline.write_report(rectiline.report_job("job"), "c.html")
    assert "EZX is not measured, and each degree of roll" in Path("c.html").read_text("utf-8")


def test_a_head_at_the_other_end_is_found_by_its_signal(run):
    fitter = run(Slipping("mount", "X at 0 mm", "X at 1200 mm", key="q"), x_stations="0:1200:200")
    assert "stronger at the far end" in fitter.objections[0] and 'head_end = "high"' in fitter.objections[0]


def test_a_head_at_the_other_end_of_a_short_line_is_found_by_a_turn_that_does_harm(run):
    fitter = Slipping("mount", "X at 0 mm", "X at 100 mm", key="q", tilt_urad=500)
    assert "made the aim worse" in run(fitter, x_stations="0:100:50").objections[0]


def test_carrying_on_waits_for_the_head_to_warm_up(run):
    (fitter := run(Fitter(stop_at=24))).tasks.clear()
    assert [task for _, task in run(fitter).tasks] == ["mount", "warm up", "measure", "done"]


def test_an_unfinished_line_whose_stations_were_edited_starts_again(run):
    run(Fitter(stop_at=24))
    (path := Path("job/job.toml")).write_text(path.read_text().replace("0:600:100", "0:400:100"))
    assert "other stations" in run(Fitter()).asked[0].text
    assert len(missed_um()) == 5 and missed_um().max() < 0.25
    assert Path("job/earlier/EYX.unfinished-1.run").exists()


def test_an_unfinished_line_that_would_now_be_scanned_is_not_carried_on(run):
    run(Fitter(stop_at=24))
    link = '[machine]\nlink = "sim://"'
    (path := Path("job/job.toml")).write_text(path.read_text().replace("[machine]", link))
    (question,) = run(Fitter(stop_at=1)).asked
    assert "another method" in question.text and [*question.choices.values()] == ["start the line again"]


def test_a_readout_of_ten_micrometres_does_not_cost_a_good_calibration(run):
    fitter = run(Slipping("align", r"Y to \+(0\.[1-9]00)", lambda found: f"Y to {float(found[1]) + 0.01}"))
    fitter.tasks.clear()
    rectiline.run_job("job", fitter, lines="EYX")
    assert not fitter.objections
    assert ("EYX", "calibrate") not in fitter.tasks and missed_um().max() < 0.25


def test_a_jog_that_does_not_show_is_taken_back(run):
    fitter = run(Slipping("align", r"Y to \+0\.[1-9]", "Y to +0.1", key="q"))
    assert "that the slit swings along Y" in fitter.objections[0] and fitter.offset_um == 0


def test_a_head_that_is_well_aimed_but_off_centre_is_not_turned(run):
    fitter = Fitter(off_um=900)
    fitter.lateral_um = lambda: Fitter.lateral_um(fitter) * (1 + fitter.at_mm / 10_000)
    aims = [question.text for question in run(fitter).asked if question.kind == "aim"]
    assert len(aims) == 1 and "off centre" in aims[0] and fitter.tilt_urad == 0


def test_stray_signal_is_named_before_the_line_is_measured(run):
    fitter = Slipping("calibrate", "0.500", "0.550", key="q")
    poll = fitter.head.poll
    fitter.head.poll = lambda: replace(poll(), stray_ratio=np.full(4, 1e-3))
    assert "Stray signal can do that" in run(fitter).objections[0]
    assert any("'rectiline read' gives the cause" in text for text in fitter.said)


class Beside(rectiline.Operator):
    """Beside a simulated machine. Stops at a question of aim, or as the job comes to the task `until`."""

    def __init__(self, folder, machine, source="sim://", until="calibrate", **answers):
        self.asked, self.until = [], until
        answers = {"lines": "EYX", "x_stations": "0:100:50"} | answers
        rectiline.new_job(folder, machine=machine, source=source, **answers)
        path = folder / "job.toml"
        path.write_text(path.read_text().replace("[instrument]", "[instrument]\nwarm_up_min = 0"))
        rectiline.run_job(folder, self)

    def ask(self, question):
        self.asked.append(question)
        return "q" if question.kind == "aim" else next(iter(question.choices))

    def working(self, lines, task, left):
        if task == self.until:
            raise Stopped


@pytest.mark.parametrize("turned", [0, 1])
def test_with_a_link_the_job_centres_the_sphere_within_a_travel_that_it_asks_about(tmp_path, turned):
    asked = Beside(tmp_path, f"sim://?turned={turned}", "sim://?lateral_um=900").asked
    assert [question.kind for question in asked] == ["mount", "travel", "travel"]
    travel_mm = re.search(r"Y between (\S+) and (\S+) mm", asked[-1].text).groups()
    assert [*map(float, travel_mm)] == pytest.approx([-0.75, 1.65] if turned else [-1.65, 0.75], abs=0.03)


def test_the_head_is_slid_if_the_cross_axis_has_no_room_to_centre_the_sphere(tmp_path):
    asked = Beside(tmp_path, "sim://?min_mm=-1", "sim://?lateral_um=900", x_stations="50:150:50").asked
    assert [question.kind for question in asked] == ["mount", "travel", "aim"]
    by_mm = re.search(r"slide the head along Y.* by (\S+) mm", asked[-1].text)[1]
    assert float(by_mm) == pytest.approx(0.9, abs=0.03)


def test_a_cross_axis_at_its_limit_is_to_be_moved_in(tmp_path):
    with pytest.raises(rectiline.InputError, match="Y is too near its limit to be jogged; move it"):
        Beside(tmp_path, "sim://?min_mm=0", x_stations="50:150:50")


def test_a_remedy_names_the_key_of_the_job_and_a_value_that_will_do(tmp_path):
    with pytest.raises(rectiline.InputError, match=r"“machine\.feed_mm_min” of at most 27108$"):
        Beside(tmp_path / "fast", "sim://", x_stations="300:900:100", feed=30000)
    assert Beside(tmp_path / "slower", "sim://", until="align", x_stations="0:50:25", feed=2259).asked


def test_a_grid_is_made_of_whole_steps_of_a_stepper(tmp_path, monkeypatch):
    def step(stage, axis, position_mm, feed_mm_min):
        start_move(stage, axis, round(position_mm * 80) / 80, feed_mm_min)

    start_move = SimulatedStage.start_move
    monkeypatch.setattr(SimulatedStage, "start_move", step)
    monkeypatch.setattr(SimulatedStage, "tolerance_mm", 1 / 80)
    Beside(tmp_path, "sim://", until="measure", units="inch", x_stations="0:4:2")
    grid = rectiline.Run.load(tmp_path / "head-1.run")
    assert {each.lateral_um for each in grid.steps} == {-512.5, 0, 512.5}
