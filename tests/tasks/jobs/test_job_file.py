import re
import shutil
from pathlib import Path

import pytest

import rectiline
from rectiline.tasks.jobs.file import open_job

FIXTURE = Path(__file__).parent / "data" / "job-v1.toml"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "old").mkdir()
    return Path(shutil.copy(FIXTURE, tmp_path / "old" / "job.toml")).parent


def test_format_1_opens_whole(folder):
    job = open_job(folder)
    (line,) = job.lines
    assert (line.tolerance_um, line.local_mm, line.repeats, line.head_end) == (10.16, 304.8, 2, "high")
    assert (job.machine.x_mm, job.machine.feed_mm_min) == ((-25.4, 1244.6), 5080)
    assert (job.visit.date, job.visit.notes) == ("2026-12-24", ("After levelling.",))
    assert job.instrument.sag.depth_um == pytest.approx(6.33, abs=0.01)  # Borisov 2015, Table 1.
    assert job.file_of(line, left=True) == folder / "x-in-z-after.run"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            'tolerance_um = "0',
            'tolerence_um = "0',
            "line 1.tolerence_um is unknown; did you mean tolerance_um?",
        ),
        ('"EZX"', '"EXX"', "line 1.error is 'EXX'; choose from EYX, EZX"),
        ('"0.0004in"', '"4 volts"', "line 1.tolerance_um: '4 volts' ends in"),
        ('"0.0004in"', "-4", "line 1.tolerance_um is -4; give a number above 0"),
        ('"0.0004in"', "nan", "line 1.tolerance_um is nan; give a number"),
        ('local_mm = "12in"', "", "line 1.local_tolerance_um has no length; add local_mm"),
        ('name = "Mill 3"', "", "machine.name is missing"),
        ('"Mill 3"', "Mill 3", "line 14"),
        ('"XY:Z"', '"XY"', "machine.chain: the chain is"),
        ('["-1in", "49in"]', "[49, -1]", "machine.x_mm is [49.0, -1.0]; give [lowest, highest]"),
        ('"fanuc"', '"other"', "machine.trigger_output needs programs"),
        ("[[line]]", "[line]", "write [[line]]"),
        ("[job]", "[jobs]", "jobs is unknown; did you mean job?"),
        ('"x-in-z-after.run"', '"X-in-Z.run"', "line 1.left_file is 'X-in-Z.run' again"),
        ("format_version = 1", "format_version = 2", "upgrade Rectiline"),
    ],
)
def test_a_mistake_gets_one_line_with_its_key(cli, folder, old, new, said):
    (folder / "job.toml").write_text(FIXTURE.read_text().replace(old, new))
    assert said in cli("job", "report", folder).refusal()


def test_a_file_that_windows_saved_is_the_same_job(folder):
    job = open_job(folder)
    (folder / "job.toml").write_bytes(FIXTURE.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert vars(open_job(folder)) == vars(job)


def test_a_copy_keeps_the_machine_and_the_lines_and_forgets_the_day(cli, keys, folder):
    keys("", "Another fitter", "2027-001", "19,5")
    assert cli("job", "new", "new", "--like", folder).status == 0
    old, new = open_job(folder), open_job("new")
    assert (new.machine, new.lines, new.instrument) == (old.machine, old.lines, old.instrument)
    assert (new.visit.customer, new.visit.operator) == (old.visit.customer, "Another fitter")
    assert (new.visit.air_temperature_c, new.visit.machine_temperature_c, new.visit.date) == (19.5, None, "")
    assert open_job(new.folder / "previous").visit == old.visit and new.visit.previous == "previous"
    assert rectiline.new_job("other", like=folder, name="Mill 4").visit.previous == ""
    assert "already exists" in cli("job", "new", "new", "--yes").refusal()


def test_limits_come_from_the_machine_and_bare_numbers_are_inches_in_an_inch_job(tmp_path):
    name = 'A "name"\\ = [x]'
    job = rectiline.new_job(
        tmp_path, machine="sim://?min_mm=-800&max_mm=0", units="inch", name=name, tolerance="0.4", local="12"
    )
    assert (job.machine.name, job.machine.y_mm, len(job.lines)) == (name, (-800, 0), 6)
    assert (job.lines[0].stations, job.lines[0].tolerance_um, job.lines[0].local_mm) == (
        "-31in:-1in:1in",
        10.16,
        304.8,
    )


def test_an_inch_job_is_listed_and_refused_in_inches(cli):
    answers = "--machine sim://?max_mm=508 --units inch --lines EYX --x-stations 2:18:2 --tolerance 1 --yes"
    assert "1.000 thou" in cli("job", "new", "j", *answers.split()).out
    Path("j/job.toml").write_text(Path("j/job.toml").read_text().replace(":18in:", ":22in:"))
    assert re.search(r"travels from 1\.\d+ to 22\.\d+ in, past", cli("job", "run", "j").refusal())
