import io
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import rectiline
from rectiline.cli import main
from tests.rigs.slit_head import Head, calibration

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out)

    def refusal(self, status=2):
        """The one line of an expected failure."""
        assert (self.status, self.out) == (status, ""), self.err
        assert self.err.count("\n") == 1, self.err
        return self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([os.fspath(a) if isinstance(a, Path) else str(a) for a in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def samples():
    """Other people's files, which the project may not carry."""
    folder = ROOT.parent / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the public sample files are not in ../shared/samples")
    return folder


@pytest.fixture(scope="session")
def published():
    """Tables of published numbers, credited in their folder's README."""
    return ROOT / "tests" / "published"


@pytest.fixture
def head(monkeypatch):
    """The rig, as what every command connects to."""
    rig = Head()
    monkeypatch.setitem(vars(rectiline), "connect", lambda *_, **__: rig)
    return rig


@pytest.fixture
def keys(monkeypatch):
    """Pipe lines to standard input. A function among them stands for the operator, and is called in turn."""

    class Operator(io.StringIO):
        def readline(self, *_):
            while self.script and callable(self.script[0]):
                self.script.pop(0)()
            return self.script.pop(0) + "\n" if self.script else ""

    def pipe(*script):
        monkeypatch.setattr("sys.stdin", operator := Operator())
        operator.script = list(script)

    return pipe


@pytest.fixture
def cal(tmp_path):
    return calibration().save(tmp_path / "head.json")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="looking at a page needs playwright")
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)):
        pytest.skip("looking at a page needs Chromium, which .ci/run installs")
    with playwright.sync_playwright() as running:
        yield running.chromium.launch(executable_path=program)
