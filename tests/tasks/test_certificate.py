"""A job's certificate and its correction, on rails whose errors are known formulas."""

import math
import re
import shutil
from pathlib import Path

import numpy as np
import pypdf
import pytest

import rectiline
from rectiline.form.change import outcome_of
from rectiline.form.comparison import compare

TESTS = Path(__file__).parents[1]
AT_MM = np.arange(0, 1001, 50.0)
BOW, WAVE = np.sin(np.pi * AT_MM / 1000), np.sin(2 * np.pi * AT_MM / 1000)
RAILS = {
    "EYX": 12 * BOW,
    "EZX": 3 * WAVE,
    "EXY": -5 * BOW,
    "EZY": 2 * BOW + WAVE,
    "EXZ": -4 * WAVE,
    "EYZ": BOW,
}


def table(path, deviation_um, uncertainty_um=None):
    Path(path).parent.mkdir(exist_ok=True)
    stated = None if uncertainty_um is None else np.full(len(AT_MM), uncertainty_um)
    tilted_um = deviation_um + 7 + 0.02 * AT_MM  # As any instrument is mounted.
    rectiline.Profile(AT_MM, tilted_um, stated).write_csv(path, overwrite=True)


def job(lines, *, folder="job", machine="", more="", each="tolerance_um = 10"):
    """`lines` has each error's shape, or None if it is not measured."""
    Path(folder).mkdir(exist_ok=True)
    text = f'{more}\n[machine]\nname = "Mill 3"\n{machine}\n'
    for name, deviation_um in lines.items():
        text += f'[[line]]\nerror = "{name}"\nfile = "{name}.csv"\nleft_file = "{name}-left.csv"\n{each}\n'
        if deviation_um is not None:
            table(f"{folder}/{name}.csv", deviation_um, 0.1)
    Path(folder, "job.toml").write_text(text, "utf-8")
    return folder


def run_job(run, error="EYX", more="", each=""):
    Path("job").mkdir(exist_ok=True)
    shutil.copy(TESTS / run, "job/x.run")
    line = f'[[line]]\nerror = "{error}"\nfile = "x.run"\ntolerance_um = 50\n{each}'
    Path("job/job.toml").write_text(f'[machine]\nname = "Mill 3"\n{more}\n{line}')
    return "job"


def pages(path):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages]


def corrections(folder):
    rows = {path.stem: path.read_text("utf-8").splitlines() for path in Path(folder).glob("*.csv")}
    numbers = {name: [row for row in lines if row[0] not in "#p"] for name, lines in rows.items()}
    return {name: np.loadtxt(lines, delimiter=",").T for name, lines in numbers.items()}


def test_the_least_job_is_judged_line_by_line(cli):
    done = cli("job", "report", job({"EYX": 12 * BOW, "EZX": 3 * BOW, "EXY": 9.95 * BOW}), "--json")
    lines = done.json["lines"]
    assert [(line["error"], line["verdict"]) for line in lines] == [
        ("EYX", "fail"),
        ("EZX", "pass"),
        ("EXY", "undecided"),
    ]
    assert [line["minimum_zone_um"] for line in lines] == pytest.approx([12, 3, 9.95], abs=1e-3)
    assert done.status == 1 and not Path("job/certificate.pdf").exists()
    assert cli("job", "report", job({"EZX": 3 * BOW}), "--json").status == 0
    assert cli("job", "report", job({"EZX": 3 * BOW}, each=""), "--json").status == 1  # Nothing to pass.


def test_a_job_with_a_run_under_way_does_not_pass(cli):
    folder = job({"EZX": 3 * BOW})
    Path("job/EZX-left.unfinished.run").touch()
    done = cli("job", "report", folder, "--json")
    assert (done.status, done.json["finished"], done.json["lines"][0]["verdict"]) == (1, False, "pass")


def test_a_local_tolerance_counts_and_inches_leave_names_alone(cli):
    each = "tolerance_um = 25.4\nlocal_mm = 254\nlocal_tolerance_um = 2.54"
    more = '[job]\nunits = "inch"\nnotes = ["Shim of 50 µm"]'
    done = cli(
        "job", "report", job({"EYX": 4 * np.sin(AT_MM / 40)}, each=each, more=more), "--report", "c.html"
    )
    assert (
        done.status == 1
        and "Limit (thou)" in done.out
        and re.search(r" 1\.000 +10 .* 0\.100 +FAIL", done.out)
    )
    assert "Shim of 50 µm" in (page := Path("c.html").read_text("utf-8")) and "25.4 µm" not in page


def test_page_one_holds_the_visit_and_each_line_has_a_page(cli):
    more = '[job]\ncustomer = "Завод <i>"\noperator = "Shift B"\nnumber = "R-9"\ndate = 2026-05-01\n'
    folder = job(RAILS | {"EYZ": None}, more=more + "air_temperature_c = 19.5")
    table("job/EYX-left.csv", 0.2 * WAVE, 0.1)
    done = cli("job", "report", folder)
    assert done.status == 1 and "NOT PASSED (unfinished)" in done.out
    first, *rest = texts = pages("job/certificate.pdf")
    wanted = (
        "Mill 3",
        "Завод <i>",
        "R-9",
        "2026-05-01",
        "air 19.5 °C",
        "Not included",
        "Measured by Shift B",
    )
    assert [text for text in (*wanted, *RAILS, "NOT MEASURED", "went") if text not in first] == []
    assert all("UNFINISHED" in text and "SIMULATED" not in text for text in texts)
    assert "EYX: X axis, sideways in Y" in rest[0] and "The error went" in rest[0]
    assert "EZX: X axis, up and down in Z" in rest[1] and "towards +Z" in rest[1]
    assert "EYZ: Z axis" in rest[5] and "NOT MEASURED" in rest[5]


def test_a_run_gets_its_instruments_budget_without_what_it_holds(cli):
    scan = "slit/data/simulated-scan-v1.run"
    own_um = rectiline.assess(TESTS / scan).expanded_uncertainty_um
    report = rectiline.report_job(run_job(scan))
    # The beam, the calibration's carrier, the beam's zero, the air and the drift, each between limits.
    rest_um = math.hypot(2.1, 0.5, 5 * 0.043, 0.17, 0.5) / math.sqrt(3)
    assert report.lines[0].found.budget.combined_um == pytest.approx(math.hypot(own_um / 1.96, rest_um), 1e-4)
    assert all("SIMULATED" in text for text in pages(rectiline.write_report(report, "c.pdf")))
    assert "Air temperature gradient" in pages("c.pdf")[0]

    bare = rectiline.report_job(run_job(scan, more='[instrument]\nbudget = "none"'))
    assert bare.lines[0].found.expanded_uncertainty_um == own_um
    Path("job/b.csv").write_text("contributor,standard_um,dof,unless\nmount,3,,\nnoise,50,,Scatter\n")
    own = rectiline.report_job(run_job(scan, more='[instrument]\nbudget = "b.csv"'))
    assert own.lines[0].found.budget.combined_um == pytest.approx(math.hypot(own_um / 1.96, 3), 1e-4)


def test_a_wires_budget_leaves_the_wire_to_the_separation_and_a_bare_table_keeps_every_row(cli):
    report = rectiline.report_job(run_job("separation/data/simulated-axis-v1.run", "EZX"))
    names = {each.name for each in report.lines[0].found.budget.contributors}
    assert "Axis yaw" in names and not names & {"Wire profile", "Sag estimate"}
    folder = job({"EYX": BOW}, more='[instrument]\nkind = "slit"')
    table("job/EYX.csv", BOW)
    assert len(rectiline.report_job(folder).lines[0].found.budget.contributors) == 8


def test_a_run_cannot_stand_for_another_line(cli):
    folder = run_job("slit/data/simulated-scan-v1.run", "EZX")
    assert "measured EYX, not EZX" in cli("job", "report", folder).refusal()
    assert "measured EYX, not EZX" in cli("compensate", folder).refusal()


CHANGES = {
    "went": 0 * BOW,
    "stayed": 12 * BOW,
    "doubled": 24 * BOW,
    "shrank": 6 * BOW,
    "grew": 40 * BOW,
    "inverted": -12 * BOW,
    "changed shape": 8 * WAVE,
}


@pytest.mark.parametrize("outcome", CHANGES)
def test_a_line_is_judged_as_left_and_says_what_became_of_its_error(cli, outcome):
    folder = job({"EYX": 12 * BOW})
    table("job/EYX-left.csv", CHANGES[outcome] + np.random.default_rng(1).normal(0, 0.1, len(AT_MM)), 0.1)
    (line,) = cli("job", "report", folder, "--json").json["lines"]
    assert (line["outcome"], line["as_found"]["verdict"]) == (outcome, "fail")
    assert line["verdict"] == ("pass" if outcome in ("went", "shrank") else "fail")


@pytest.mark.parametrize("bow_um", [0, 1, 3, 6, 20])
def test_noise_makes_an_outcome_unclear_rather_than_wrong(bow_um):
    rng, noise_um, said = np.random.default_rng(bow_um), np.full(len(AT_MM), 0.5), []
    for truth, loaded in [("went", -1), ("stayed", 0), ("doubled", 1)] * 20:
        found_um = bow_um * BOW + rng.normal(0, noise_um)
        left_um = bow_um * BOW + loaded * found_um + rng.normal(0, noise_um)
        outcome = outcome_of(compare(*(rectiline.Profile(AT_MM, um, noise_um) for um in (found_um, left_um))))
        assert outcome in (truth, "unclear")
        said.append(outcome == truth)
    assert all(said) if bow_um == 20 else not any(said) or bow_um > 1


def test_a_later_job_shows_the_change_since_the_machine_was_left(cli):
    job({"EYX": 12 * BOW, "EZX": 3 * WAVE}, folder="old")
    table("old/EYX-left.csv", BOW, 0.1)
    folder = job({"EYX": 5 * BOW, "EZX": 3 * WAVE, "EXY": BOW}, more='[job]\nprevious = "../old"')
    moved, same, new = rectiline.report_job(folder).lines
    assert moved.since.significant and moved.since.peak_to_valley_um == pytest.approx(4)
    assert same.since.significant is False and new.since is None
    assert "Since last job" in cli("job", "report", folder, "--report", "c.html").out
    assert "no change is shown" in Path("c.html").read_text("utf-8")
    shutil.rmtree("old")
    done = cli("job", "report", folder, "--json")
    assert done.status == 0 and "job.previous is not compared" in done.err


def test_one_correction_cancels_all_six_lines(cli):
    done = cli("compensate", job(RAILS, machine='chain = "XY:Z"'), "--json")
    tables = corrections("job/correction")
    assert done.status == 0 and tables.keys() == RAILS.keys()
    for name, error_um in RAILS.items():
        assert np.interp(AT_MM, *tables[name]) == pytest.approx(-error_um, abs=0.01)
    assert "--overwrite" in cli("compensate", "job").refusal()
    assert "not measured with it on" in cli("job", "report", "job", "--json").err


def test_the_jobs_controller_units_and_work_zero_are_used(cli):
    machine = 'controller = "linuxcnc"\nunits = "inch"\nframe = "G54"\n'
    assert "work_zero_mm" in cli("compensate", job(RAILS, machine=machine)).refusal()
    found = rectiline.correct_job(job(RAILS, machine=machine + "work_zero_mm = [-500, 20, -1000]"))
    assert found.volume_mm.tolist() == [[-500, 20, -1000], [500, 1020, 0]]
    assert found.correction_um([0, 20, 0])[0] == pytest.approx([0, -12, 0], abs=0.1)
    hal = Path("job/correction/rectiline.hal").read_text("utf-8")
    assert all(name in hal for name in RAILS) and "inch" in hal
    elsewhere = cli("compensate", "job", "--controller", "siemens", "-o", "other")
    assert elsewhere.status == 0 and "the job does not know of the correction in other" in elsewhere.err


def test_a_second_correction_asks_which_lines_were_measured_with_none_on(cli):
    folder = job({"EYX": 12 * BOW, "EZX": 3 * WAVE})
    table("job/EYX-left.csv", 2 * BOW)
    assert "--from found" in cli("compensate", folder).refusal()
    for basis, bow_um in (("found", 12), ("left", 2)):
        assert cli("compensate", folder, "--from", basis, "-o", basis).status == 0
        tables = corrections(basis)
        assert np.interp(500, *tables["EYX"]) == pytest.approx(-bow_um, abs=0.01) and "EZX" in tables


def test_a_correction_of_an_unfinished_job_must_name_its_lines(cli):
    folder = job({"EYX": BOW, "EZX": None})
    assert "EZX is not measured yet" in cli("compensate", folder).refusal()
    assert "leave out --shift" in cli("compensate", folder, "--shift", 3).refusal()
    assert "Missing option '--controller'" in cli("compensate", "job/EYX.csv", "-o", "out").refusal()
    assert cli("compensate", folder, "--error", "eyx", "--json").json["errors"] == ["EYX"]


def test_a_report_is_html_unless_its_suffix_names_another_format(cli):
    table("x.csv", BOW)
    for name in ("report", "axis.x", "mill_3.2026-05-01"):
        assert cli("straightness", "x.csv", "--report", name).status == 0
        assert Path(name).read_text("utf-8").lower().startswith("<!doctype html")
    assert "a report is not written as .png" in cli("straightness", "x.csv", "--report", "x.png").refusal()
