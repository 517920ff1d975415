"""Writing a run. Each change is one transaction, which is on the disk when its method returns.

The journal is SQLite's rollback journal, not its write-ahead log, so all that was saved is in the one file
that people copy.
"""

import contextlib
import datetime
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rectiline._version import __version__
from rectiline.devices.closing import Closing
from rectiline.errors import InputError, StrPath, parameter
from rectiline.formats.atomic import refuse_existing, write_atomic
from rectiline.formats.documents import plain
from rectiline.formats.outputs import RUN
from rectiline.formats.signatures import DATABASE
from rectiline.stations.files.run import APPLICATION_ID, FORMAT_VERSION, Attempt, Run, connect, is_run, quoted
from rectiline.stations.plan import Step, plan_of, plan_steps

MAX_NOTE_CHARACTERS = 100_000

_UNSTATED = {"runs": 1, "two_way": False, "return_to_start": False, "laterals_um": None}
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE run (id INTEGER PRIMARY KEY, kind TEXT, created TEXT, written_by TEXT, setup TEXT);
CREATE TABLE steps (
    id INTEGER PRIMARY KEY, position_mm REAL, run INTEGER, direction INTEGER,
    lateral_um REAL, closing INTEGER);
CREATE TABLE segments (
    id INTEGER PRIMARY KEY, started TEXT, identity TEXT, settings TEXT, finished TEXT, failure TEXT);
CREATE TABLE attempts (
    id INTEGER PRIMARY KEY, step INTEGER REFERENCES steps, segment INTEGER REFERENCES segments,
    saved TEXT, time_s REAL, result TEXT, cause TEXT);
CREATE TABLE samples (attempt INTEGER REFERENCES attempts);
CREATE INDEX samples_by_attempt ON samples (attempt);
CREATE TABLE notes (id INTEGER PRIMARY KEY, written TEXT, is_warning INTEGER, text TEXT);
"""


@dataclass(frozen=True)
class Taken:
    """What an instrument brings back from a station: its result, and the samples behind it, by column.

    With a `cause` there is no reading. `time_s` is the middle of the reading on the instrument's clock,
    counted from the start of this segment; None means now, by the computer's clock.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    samples: Mapping[str, ArrayLike] = field(default_factory=dict)
    time_s: float | None = None
    cause: str | None = None


def existing_run(path: StrPath, *, resume: bool, overwrite: bool = False) -> Run | None:
    """Return the run to carry on, or None if a new one may be made. Call it before opening an instrument."""
    if resume and overwrite:
        raise InputError(
            f"{parameter('resume')} keeps a run and {parameter('overwrite')} replaces it; give one of them"
        )
    if overwrite or not os.path.lexists(path):
        refuse_existing(path, overwrite, DATABASE)
        RUN.check_early(path)
        return None
    if not resume:
        if not is_run(path):
            refuse_existing(path, overwrite)
        raise InputError(
            f"{path} already exists; pass {parameter('resume', True)} to carry it on, or choose another name"
        )
    return Run.load(path)


def steps_for(earlier: Run | None, stations_mm: str | ArrayLike | None, **plan: Any) -> tuple[Step, ...]:
    """Plan the steps, which for a run that is resumed must be its own, and need not be stated."""
    if earlier and earlier.is_scan:
        raise InputError(f"{earlier.path} is a scan, which makes no stops; carry it on with `rectiline scan`")
    if stations_mm is None and earlier is None:
        raise InputError(
            f"{parameter('stations_mm')} is missing; give FIRST:LAST:STEP in mm, such as 0:1200:50"
        )
    stated = {name: value for name, value in plan.items() if np.any(value != _UNSTATED[name])}
    own = plan_of(earlier.steps) if earlier and stations_mm is None else {"stations_mm": stations_mm}
    steps = plan_steps(**own | stated)
    if earlier and steps != earlier.steps:
        raise InputError(
            f"{earlier.path} has other stations ({len(earlier.steps)} stops, from {earlier.steps[0]}); "
            "leave out the options that differ, or measure into a new file"
        )
    return steps


class RunWriter(Closing):
    """A run that is open for one more segment. Use it in a `with` block.

    `setup` is what must not change within a run, such as the calibration. On a resume, `kind`, `steps` and
    each entry of `setup` that is not None must be as stored. `identity` and `settings` belong to the segment.
    """

    def __init__(
        self,
        path: StrPath,
        kind: str,
        steps: Sequence[Step],
        *,
        setup: Mapping[str, Any] | None = None,
        identity: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        resume: bool = False,
        overwrite: bool = False,
    ) -> None:
        self.path, self.steps = Path(path), tuple(steps)
        if any(len(note) > MAX_NOTE_CHARACTERS for note in notes):
            raise InputError(f"a note is over the limit of {MAX_NOTE_CHARACTERS:,} characters; shorten it")
        if existing_run(path, resume=resume, overwrite=overwrite) is None:
            _create(self.path, kind, self.steps, setup or {}, overwrite)
        self.before = Run.load(path)
        """The run as it was before this segment."""
        _check_same(self.before, kind, self.steps, setup or {})
        self.done = {attempt.step: attempt for attempt in self.before.done}
        """The attempt that counts for each step that has one, kept up to date."""
        self.tried: set[int] = set()
        """The steps that have had an attempt in this segment."""
        self._created = datetime.datetime.fromisoformat(self.before.created)
        self._start_s = max([self._age_s(), *(attempt.time_s for attempt in self.before.attempts)])
        self._segment = len(self.before.segments) + 1
        self._database = connect(path)
        try:
            self._begin_segment(identity or {}, settings or {}, notes)
        except BaseException:
            self.close()
            raise

    def record(self, step: int, taken: Taken) -> Attempt:
        """Save one attempt with its samples, whole or not at all."""
        saved, time_s = _now(), self._age_s() if taken.time_s is None else self._start_s + taken.time_s
        cause = None if taken.cause is None else _storable(taken.cause)
        with self._transaction() as database:
            id_ = database.execute(
                "INSERT INTO attempts VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                (step, self._segment, saved, time_s, _json(taken.values), cause),
            ).lastrowid
            assert id_ is not None
            _insert_samples(database, id_, taken.samples)
        attempt = Attempt(id_, step, self._segment, saved, time_s, dict(taken.values), cause)
        self.tried.add(step)
        if cause is None:
            self.done[step] = attempt
        else:
            self.done.pop(step, None)
        return attempt

    def plan_more(self, steps: Sequence[Step]) -> None:
        """Add steps to the end of the plan, as a scan does until it is sure enough."""
        with self._transaction() as database:
            _insert_steps(database, steps, len(self.steps))
        self.steps += tuple(steps)

    def note(self, text: str, *, is_warning: bool = False) -> None:
        """Save a user's note, or a warning that every later evaluation of the run shall show."""
        with self._transaction() as database:
            _insert_note(database, text, is_warning)

    def finish(self, failure: str | None = None) -> None:
        """End the segment in good order. A `failure` voids its attempts, which stay on record."""
        with self._transaction() as database:
            database.execute(
                "UPDATE segments SET finished = ?, failure = ? WHERE id = ?", (_now(), failure, self._segment)
            )
        if failure:
            self.done = {attempt.step: attempt for attempt in self.before.done}

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def _age_s(self) -> float:
        return (datetime.datetime.now(datetime.UTC) - self._created).total_seconds()

    def _begin_segment(
        self, identity: Mapping[str, Any], settings: Mapping[str, Any], notes: Sequence[str]
    ) -> None:
        self._database.execute("PRAGMA synchronous = EXTRA")
        self._database.execute("PRAGMA fullfsync = ON")  # On macOS a plain fsync stops at the drive's cache.
        with self._transaction() as database:
            database.execute(
                "INSERT INTO segments VALUES (?, ?, ?, ?, NULL, NULL)",
                (self._segment, _now(), _json(identity), _json(settings)),
            )
            for text in notes:
                if _storable(text) not in self.before.notes:  # A resume often repeats the whole command.
                    _insert_note(database, text, False)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                database.execute("BEGIN IMMEDIATE")
                if database.execute("SELECT count(*) FROM segments").fetchone()[0] > self._segment:
                    raise InputError(
                        f"{self.path} was resumed by another process; measure with one at a time"
                    )
                yield database
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path}: cannot write it ({error}); what was reported as saved is safe, "
                f"so check the disk, free some space and carry on with {parameter('resume', True)}"
            ) from None


def _create(path: Path, kind: str, steps: Sequence[Step], setup: Mapping[str, Any], overwrite: bool) -> None:
    """Build the empty run in memory, so that the file appears whole or not at all."""
    RUN.check(path)
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        database.executescript(_SCHEMA)
        database.execute(
            "INSERT INTO run VALUES (1, ?, ?, ?, ?)", (kind, _now(), f"rectiline {__version__}", _json(setup))
        )
        _insert_steps(database, steps)
        content = database.serialize()
    # A journal left by a crashed run of the same name would be played back into the new one.
    Path(f"{path}-journal").unlink(missing_ok=True)
    write_atomic(path, content, overwrite=overwrite, kind=DATABASE)


def _check_same(run: Run, kind: str, steps: Sequence[Step], setup: Mapping[str, Any]) -> None:
    remedy = "repeat the options that it was started with, or measure into a new file"
    if run.kind != kind:
        raise InputError(f"{run.path} is a {run.kind} run, not a {kind} run; {remedy}")
    if run.steps != tuple(steps):
        raise InputError(
            f"{run.path} has other stations ({len(run.steps)} stops, from {run.steps[0]}); {remedy}"
        )
    for name, value in json.loads(_json(setup)).items():
        if value is not None and value != run.setup.get(name):
            raise InputError(f"{run.path} was started with a different {name.replace('_', ' ')}; {remedy}")


def _insert_steps(database: sqlite3.Connection, steps: Sequence[Step], first: int = 0) -> None:
    rows = ((index, *astuple(step)) for index, step in enumerate(steps, first))
    database.executemany("INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?)", rows)


def _insert_samples(database: sqlite3.Connection, attempt: int, samples: Mapping[str, ArrayLike]) -> None:
    columns = {name: np.asarray(values) for name, values in samples.items()}
    known = {row[1] for row in database.execute("PRAGMA table_info(samples)")}
    for name, values in columns.items():
        if name not in known:
            kind = "REAL" if values.dtype.kind == "f" else "INTEGER"
            database.execute(f"ALTER TABLE samples ADD COLUMN {quoted(name)} {kind}")
    if columns:
        database.executemany(
            f"INSERT INTO samples (attempt, {', '.join(map(quoted, columns))}) "
            f"VALUES ({attempt}{', ?' * len(columns)})",
            zip(*(values.tolist() for values in columns.values()), strict=True),
        )


def _insert_note(database: sqlite3.Connection, text: str, is_warning: bool) -> None:
    database.execute("INSERT INTO notes VALUES (NULL, ?, ?, ?)", (_now(), is_warning, _storable(text)))


def _storable(text: str) -> str:
    """Replace the lone surrogates that undecodable arguments leave."""
    return text.encode(errors="replace").decode()


def _json(value: Mapping[str, Any]) -> str:
    return json.dumps(plain(value))


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
