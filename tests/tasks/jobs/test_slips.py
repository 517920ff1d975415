"""A slit head's job, with a fitter who does not quite do as the words say. The truth is in the rigs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rectiline
from rectiline.tasks.jobs import slit_steps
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
        (("calibrate", "0.500", "0.550"), "the jog of 200 µm was 18", 2),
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


@pytest.mark.parametrize("turned", [0, 1])
def test_with_a_link_the_job_centres_the_sphere_within_a_travel_that_it_asks_about(tmp_path, turned):
    class Beside(rectiline.Operator):
        def ask(self, question):
            asked.append(question)
            return next(iter(question.choices))

        def working(self, lines, task, left):
            if task == "calibrate":
                raise KeyboardInterrupt

    asked = []
    link = {"machine": f"sim://?turned={turned}", "source": "sim://?lateral_um=900"}
    rectiline.new_job(tmp_path, lines="EYX", x_stations="0:100:50", **link)
    path = tmp_path / "job.toml"
    path.write_text(path.read_text().replace("[instrument]", "[instrument]\nwarm_up_min = 0"))
    with pytest.raises(KeyboardInterrupt):
        rectiline.run_job(tmp_path, Beside())
    assert [question.kind for question in asked] == ["mount", "travel", "travel"]
    travel_mm = re.search(r"Y between (\S+) and (\S+) mm", asked[-1].text).groups()
    assert [*map(float, travel_mm)] == pytest.approx([-0.75, 1.65] if turned else [-1.65, 0.75], abs=0.03)
