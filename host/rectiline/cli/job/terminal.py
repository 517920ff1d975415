"""A job's operator at a terminal, or at a pipe with one key a line."""

import contextlib
import textwrap
from collections.abc import Collection, Iterator, Sequence
from functools import partial

import click

from rectiline.cli.shared.aim_view import draw_aim, next_key
from rectiline.cli.shared.keys import Keys
from rectiline.cli.shared.measure_view import RunView, View
from rectiline.cli.shared.output import chosen_units
from rectiline.cli.shared.scan_view import ScanView
from rectiline.cli.shared.terminal import live_view
from rectiline.errors import InputError
from rectiline.form.profile import Profile
from rectiline.simulate.urls import is_simulated
from rectiline.stations.files.run import Attempt, Run
from rectiline.stations.measuring.reader import Reader
from rectiline.stations.plan import Step
from rectiline.stations.timetable import Motion
from rectiline.tasks.jobs.file import Job, Line
from rectiline.tasks.jobs.operator import STOP, Operator, Question, Task

_WIDTH = 79
_DOING = {"warm up": "Warming up.", "align": "Checking the aim and the sign.", "calibrate": "Calibrating."}


class TerminalOperator(Operator):
    """With `yes`, a travel is agreed unasked; a simulated machine then needs no hands either."""

    def __init__(self, job: Job, yes: bool) -> None:
        self._keys, self._view, self._exits = Keys(), RunView(), contextlib.ExitStack()
        self._unasked = {"travel"} if yes else set()
        if yes and is_simulated(job.machine.link):
            self._unasked |= {"mount", "resume", "correction"}
        self._reader: Reader | None = None

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        """Give the terminal back, however the job ends."""
        with self._exits:
            yield

    def ask(self, question: Question) -> str:
        choices = {**question.choices, STOP: "stop for now"}
        hint = "   ".join(f"{key or 'Enter'}: {meaning}" for key, meaning in choices.items())
        if question.kind in self._unasked:
            self.told(question.text)
            return next(iter(choices))
        with self._keys.listening(), contextlib.ExitStack() as stack:
            self._keys.forget()
            read = self._keys.next
            if (aiming := question.aiming) and self._keys.interactive:
                draw = partial(draw_aim, stack.enter_context(live_view()), aiming, question.text, hint)
                read = partial(next_key, aiming, self._keys, draw)
            else:
                self.told(f"{question.text}\n{hint}")
            while (key := read()) is not None:
                if key in choices:
                    return key
                if not self._keys.interactive:
                    return _piped(key, choices, hint)
        raise InputError("nobody answered; run it again at a terminal, or give one key a line")

    def working(self, lines: Sequence[Line], task: Task, left: bool) -> None:
        self._exits.close()
        self._view = RunView()
        name = f"{' and '.join(line.error for line in lines)} as {'left' if left else 'found'}"
        if text := {"mount": f"\n== {name} ==", "done": f"{name} is saved.", **_DOING}.get(task):
            click.echo(text, err=True)

    def told(self, text: str) -> None:
        for paragraph in text.splitlines():
            for line in textwrap.wrap(chosen_units().text(paragraph), _WIDTH, break_long_words=False):
                self._view.print(line)

    def warned(self, text: str) -> None:
        self._view.warned(text)

    def _using(self, reader: Reader) -> None:
        self._reader = reader

    def begun(self, run: Run) -> None:
        self._exits.close()
        self._view = ScanView(of_job=True) if run.is_scan else View("key", Motion())
        if self._reader:
            self._view._using(self._reader)
        self._exits.enter_context(self._view.showing())
        self._view.begun(run)

    def waiting(self, step: Step) -> None:
        self._view.waiting(step)

    def reading(self, step: Step) -> None:
        self._view.reading(step)

    def saved(self, step: Step, attempt: Attempt) -> None:
        self._view.saved(step, attempt)

    def formed(self, profile: Profile) -> None:
        self._view.formed(profile)


def _piped(line: str, choices: Collection[str], hint: str) -> str:
    """A script may say yes to anything."""
    if line not in ("y", "yes"):
        raise InputError(f"standard input holds {line[:20]!r}; give {hint}")
    return next(iter(choices))
