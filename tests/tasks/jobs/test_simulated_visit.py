"""Whole jobs through the real firmware, on the simulated machine, whose errors are known."""

import os
import random
import re
import select
import signal
import subprocess
import sys
import time

import numpy as np
import pypdf
import pytest

import rectiline
from rectiline.simulate.stage import StageModel
from rectiline.tasks.demos.job import SIMULATED
from tests.rigs.fitter import form_um

BOWS = {"eyx_um": 90, "ezx_um": -60, "exy_um": 120, "ezy_um": 50, "exz_um": -150, "eyz_um": 70}
LINK = "sim://?turned=1&backlash_um=10&" + "&".join(f"{name}={size}" for name, size in BOWS.items())
SHORT = {"machine": LINK, "feed": 6000, "repeats": 2, "tolerance": 20}
SHORT |= {f"{axis}_stations": "0:300:50" for axis in "xyz"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal, or kill -9")


def assert_true_to_the_machine(folder, within_um=0.4):
    for line in rectiline.report_job(folder).lines:
        profile = line.found.profile
        missed_um = profile.deviation_um - StageModel(**BOWS).error_um(line.error, profile.position_mm)
        assert np.abs(form_um(profile.position_mm, missed_um)).max() < within_um, line.error


def unwarmed(job):
    path = job.folder / "job.toml"
    path.write_text(path.read_text().replace("[instrument]", "[instrument]\nwarm_up_min = 0"))
    return job.folder


def at_a_terminal(folder, arguments, prompt, answer):
    """Type `answer(text)` at each prompt. Return the exit status and the keys that were typed."""
    keyboard, terminal = os.openpty()
    command = [sys.executable, "-m", "rectiline", *arguments]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"TERM": "xterm"}, **streams) as process:
        typed, shown, deadline_s = "", "", time.monotonic() + 900
        while process.poll() is None:
            if time.monotonic() > deadline_s:
                process.kill()
            elif select.select([keyboard], [], [], 0.1)[0]:
                shown += os.read(keyboard, 65536).decode(errors="replace")
                if re.search(prompt, shown):
                    os.write(keyboard, (keys := answer(shown)).encode())
                    typed, shown = typed + keys, ""
    os.close(keyboard)
    os.close(terminal)
    return process.returncode, typed, shown


@posix
def test_three_commands_and_twelve_keys_give_a_certificate_and_one_correction(tmp_path):
    answers = {"link": LINK, "machine's name": "Mill 3", "feed": "6000", "customer": "Müller & Söhne"}
    answers |= {"stations along": "0:300:50", "whole travel": "0.8thou"}

    def answer(question):
        return (
            next((text for words, text in answers.items() if words in question.splitlines()[-1]), "") + "\n"
        )

    assert at_a_terminal(tmp_path, ["job", "new", "mill", "--repeats", "2"], r": $", answer)[0] == 0
    status, typed, shown = at_a_terminal(
        tmp_path, ["job", "run", "mill"], "q: stop for now", lambda text: "y" if "y: move" in text else "\n"
    )
    assert (status, typed) == (0, "\ny" * 6), shown
    assert at_a_terminal(tmp_path, ["compensate", "mill"], "$^x", str)[:2] == (0, "")

    assert_true_to_the_machine(tmp_path / "mill")
    first_page = pypdf.PdfReader(tmp_path / "mill/certificate.pdf").pages[0].extract_text()
    assert "Mill 3" in first_page and "Müller & Söhne" in first_page
    tables = {path.stem.lower() + "_um" for path in (tmp_path / "mill/correction").glob("E??.csv")}
    assert tables == BOWS.keys()


@posix
def test_a_job_that_is_killed_loses_no_line_or_pass_and_then_proves_its_correction(cli, tmp_path):
    answers = SHORT | {"repeats": 4, "x_stations": "450:750:50"}  # Where the bows stand clear of the noise.
    folder = unwarmed(rectiline.new_job(tmp_path / "job", lines="X", **answers))
    chance, passes, kills = random.Random(1), 0, 0
    while not rectiline.report_job(folder).finished:
        command = [sys.executable, "-m", "rectiline", "job", "run", folder, "--yes", "--json"]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            wanted = passes + chance.randint(1, 3)
            for line in process.stderr:
                passes += bool(re.match(r"pass \d.* done", line))
                if passes == wanted:
                    time.sleep(chance.uniform(0, 0.05))
                    process.kill()
        kills += process.returncode == -signal.SIGKILL
        assert process.returncode in (0, -signal.SIGKILL)
        assert sum(len(rectiline.Run.load(path).done) for path in folder.glob("E*.run")) >= passes
    assert kills >= 2 and not (folder / "earlier").exists()
    assert_true_to_the_machine(folder)

    assert cli("compensate", folder).status == 0
    lines = cli("job", "run", folder, "--yes", "--json").json["lines"]
    assert [
        line["as_left"]["minimum_zone_um"] < line["as_found"]["minimum_zone_um"] / 8 for line in lines
    ] == [True] * 2


def test_with_no_link_the_job_writes_each_program_and_follows_its_pulses(cli, keys, tmp_path):
    answers = {
        "controller": "fanuc",
        "trigger_output": "M8/M9",
        "source": "sim://?bow_um=20",
        "x_limits": "-50:450",
    }
    job = rectiline.new_job(tmp_path / "job", lines="EYX", repeats=2, feed=6000, tolerance=20, **answers)
    assert job.lines[0].stations == "-20:420:20"
    keys(*[""] * 40)
    outcome = cli("job", "run", unwarmed(job), "--json")
    found = outcome.json["lines"][0]["as_found"]
    at_mm = np.array(found["position_mm"])
    assert np.abs(form_um(at_mm, found["deviation_um"] - 20 * np.sin(np.pi * at_mm / 1200))).max() < 0.5
    assert "EYX.nc" in outcome.err and "X440." in (job.folder / "EYX.nc").read_text()
    assert "work_zero_mm" in cli("compensate", job.folder).refusal()


def test_a_wire_that_is_mounted_the_other_way_up_gets_its_sign_from_a_jog(cli, tmp_path):
    wire = {
        "instrument": "wire",
        "sensitivity": 0.002,
        "spacing": 20,
        "x_stations": "0:1200:20",
        "lines": "EYX",
    }
    found = []
    for name, link in (
        ("flat", "sim://"),
        ("up", "sim://?wave_um=5"),
        ("turned", "sim://?wave_um=5&turned=1"),
    ):
        job = rectiline.new_job(tmp_path / name, machine=link, **wire)
        found.append(cli("job", "run", job.folder, "--yes", "--json").json["lines"][0]["as_found"])
    at_mm, (rail_um, up_um, turned_um) = (
        np.array(found[0]["position_mm"]),
        (np.array(e["deviation_um"]) for e in found),
    )
    true_um = 5 * np.sin(2 * np.pi * at_mm / 300)
    assert np.abs(form_um(at_mm, up_um - rail_um - true_um)).max() < 1
    assert np.abs(form_um(at_mm, turned_um + rail_um - true_um)).max() < 1


def test_nothing_is_mounted_or_moved_for_a_line_that_passes_the_limits(cli, tmp_path):
    job = rectiline.new_job(tmp_path / "job", **SHORT | {"z_stations": "0:1290:10"})
    assert "EXZ travels from -20 to 1310 mm, past machine.z_mm" in cli("job", "run", job.folder).refusal()
    assert [path.name for path in job.folder.iterdir()] == ["job.toml"]


def test_a_travel_that_is_not_agreed_moves_nothing(cli, keys, tmp_path):
    job = rectiline.new_job(tmp_path / "job", **SHORT)
    keys("", "q")
    outcome = cli("job", "run", job.folder, "--json")
    assert (outcome.status, {line["verdict"] for line in outcome.json["lines"]}) == (1, {"not measured"})
    assert "X between -20 and 320 mm" in " ".join(outcome.err.split())
    assert not list(job.folder.glob("*.run"))


def test_the_demo_measures_corrects_and_measures_again(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(SIMULATED, "lines", "EXZ")  # All six take a minute.
    (line,) = cli("demo", "job", "--json").json["lines"]
    assert (line["outcome"], line["verdict"]) == ("went", "pass")
    alone = cli("compensate", "rectiline-demo/job/EXZ.run", "--controller", "csv", "-o", "alone").err
    assert "are simulated; do not load" in alone and "noise can make that much" in alone
    assert (
        "SIMULATED" in pypdf.PdfReader("rectiline-demo/job/certificate.pdf").pages[1].extract_text().upper()
    )
