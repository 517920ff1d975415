"""The job that the page has open, and its results. Its folder is the truth, which anyone may change."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

from rectiline.errors import InputError
from rectiline.report.units import Units
from rectiline.simulate.urls import with_default
from rectiline.tasks.jobs.file import FILE_NAME, PREVIOUS, Job
from rectiline.tasks.jobs.judging import JobReport, report_job
from rectiline.tasks.jobs.operator import Stopped
from rectiline.tasks.jobs.running import with_devices
from rectiline.web import showing
from rectiline.web.board import Board
from rectiline.web.confining import confined_job
from rectiline.web.form import Form
from rectiline.web.operator import PageOperator
from rectiline.web.worker import Activity, Worker, explained

_SIMULATED_SPEED = 4  # Times real time: slow enough to follow, and to press Stop.
_MOST_JOBS = 200


class Desk:
    """With no `folder`, it offers the jobs below the current one. `source` and `machine` replace a job's."""

    def __init__(self, folder: Path | None, source: str | None, machine: str | None) -> None:
        self.root, self.is_fixed = (folder or Path()).resolve(), folder is not None
        if self.root.is_file():
            if self.root.name != FILE_NAME:
                raise InputError(f"{folder} is a file; give a job's folder, or the name of a new one")
            self.root = self.root.parent
        self.folder: Path | None = None
        self._source, self._machine = source, machine
        self._seen: object = None
        self._moves_rest_on: object = None
        self.board = Board()
        self.worker = Worker(self.board, self._refresh_if_changed)
        self.operator = PageOperator(self.board, self.worker, self.outdated)
        self.form = Form(self.root, self.is_fixed, {"source": source, "machine": machine})
        self.open(self.root if (self.root / FILE_NAME).exists() else None)

    def job(self) -> Job:
        """The job as it is on the disk now."""
        if not self.folder:
            raise InputError("no job is open; start or choose one under Job")
        job, _ = confined_job(self.folder, self._source, self._machine)
        source = self._source or job.instrument.source
        is_head = job.instrument.kind in ("slit", None)
        return with_devices(job, _paced(source) if is_head else source, self._machine)

    @property
    def omissions(self) -> list[str]:
        """What the page leaves out of the open job, and the command line would not."""
        return confined_job(self.folder, self._source, self._machine)[1] if self.folder else []

    def judged(self) -> JobReport:
        """The job's report, which names those omissions."""
        report = report_job(self.job())
        return replace(report, doubts=(*self.omissions, *report.doubts))

    def show_moves(self, blocks: list[showing.Shown] | None) -> None:
        """They are shown only until a file of the job changes."""
        self._moves_rest_on = self._files()
        self.board.post(moves=blocks)

    def head_source(self) -> str | None:
        """None stands for the one head that is plugged in."""
        if self.folder and (own := self.job().instrument).kind == "slit":
            return own.source or None
        return _paced(self._source or "") or None

    @property
    def units(self) -> Units:
        """The job's."""
        return self.operator.units

    def choices(self) -> list[str]:
        """The jobs that may be opened, by their folders."""
        if self.is_fixed or self.folder:
            return []
        found = (path.parent for depth in ("", "*/", "*/*/") for path in self.root.glob(depth + FILE_NAME))
        found = (each for each in found if not (each.name == PREVIOUS and (each.parent / FILE_NAME).exists()))
        own = (folder.relative_to(self.root).as_posix() for folder in found if folder.resolve() == folder)
        return sorted(own)[:_MOST_JOBS]

    def open(self, folder: Path | None) -> None:
        """Turn to another job, or to none."""
        self.folder, self._seen, self.operator.units = folder, None, Units()
        self.operator.begin()
        self.board.post(results=None, moves=None, correction=None, dropped=None, head=None)
        self.show_job()

    def outdated(self) -> None:
        """A line has changed, so the verdicts that are shown no longer hold."""
        self._seen = None
        self.board.post(results=None, moves=None)
        self.show_job()

    def show_job(self) -> None:
        """A job that cannot be opened stays chosen, so that mending its file is enough."""
        card = None
        if self.folder:
            try:
                job, notes = confined_job(self.folder, self._source, self._machine)
                card, self.operator.units = showing.job_card(job, notes), Units(job.visit.units)
            except (InputError, OSError) as error:
                card = {"name": self.folder.name, "lines": [], "notes": [str(explained(error))]}
        self.board.post(job=card, jobs=self.choices(), is_fixed=self.is_fixed)

    def _refresh_if_changed(self) -> Activity | None:
        if self.is_fixed and not self.folder and os.path.exists(self.root / FILE_NAME):
            self.open(self.root)
        files = None
        with contextlib.suppress(OSError):  # One was renamed just now.
            files = self._files()
        if files is None or files == self._seen:
            return None
        return Activity("", "Judging the lines", lambda: self._refresh(files), "view")

    def _files(self) -> object:
        """All that the page rests on. A run counts only once it is finished, so its growth does not."""
        if not self.folder:
            return self.choices()
        paths = (p for p in self.folder.rglob("[!.]*") if not p.name.endswith(("-journal", ".pdf")))
        return {
            path: path.name.endswith(".unfinished.run") or path.is_dir() or path.lstat().st_mtime_ns
            for path in paths
        }

    def _refresh(self, files: object) -> None:
        self.show_job()
        if self.folder:
            self.board.post(results=None, **({} if files == self._moves_rest_on else {"moves": None}))
            try:
                judged = self.judged()
                self.board.post(results=showing.summary(judged, Units()))
                self.board.post(results=showing.report(judged, Units(), self.worker.check))
            except Stopped:
                raise
            except Exception as error:
                banner = {"kind": "Verdict", "heading": "NOT JUDGED", "tone": "fail"}
                self.board.post(results=[{**banner, "text": str(explained(error))}])
        self._seen = files


def _paced(source: str) -> str:
    return with_default(source, "speed", _SIMULATED_SPEED)
