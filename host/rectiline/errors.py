"""What Rectiline raises on purpose. Each message is one line: subject, cause, remedy."""

import contextlib
import contextvars
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping

StrPath = str | os.PathLike[str]
QUIET = contextvars.ContextVar("quiet", default=False)
_LABELS = contextvars.ContextVar[Mapping[str, str] | None]("labels", default=None)


class RectilineError(Exception):
    """Base of every error that has a cause the user can act on."""

    exit_status = 2


class InputError(RectilineError, ValueError):
    """A file, an option or an argument cannot be used."""


class UncalibratedError(InputError):
    """Delay ratios were given where micrometres are needed, and no calibration."""


class DeviceError(RectilineError):
    """An instrument or its link is missing, silent or faulty."""

    exit_status = 3


class NoSignalError(DeviceError):
    """The instrument works but has nothing to measure, as with a blocked beam or a stopped motor."""


class RectilineWarning(UserWarning):
    """A doubt about a result. The result's `warnings` hold the same text."""


class ExtrapolationWarning(RectilineWarning):
    """A calibration was used outside the range of its grid."""


class Extrapolated(str):
    """The text of a warning that is issued as an `ExtrapolationWarning`."""


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Issue no result's warnings: the caller passes them on, or shows them."""
    token = QUIET.set(True)
    try:
        yield
    finally:
        QUIET.reset(token)


@contextlib.contextmanager
def about(subject: StrPath) -> Iterator[None]:
    """Put a file's name before a refusal from the mathematics, which does not know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


@contextlib.contextmanager
def needs_extra(subject: object, what: str, extra: str, kind: type[Exception] = InputError) -> Iterator[None]:
    """Say how to install an optional package that cannot be imported."""
    try:
        yield
    except ImportError:
        raise kind(f'{subject} needs {what}; install it with: pip install "rectiline[{extra}]"') from None


def expect(name: str, value: object, kind: type | tuple[type, ...], wanted: str) -> None:
    """Refuse an argument of the wrong kind. `wanted` says what to pass, and where to get one."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is of type {type(value).__name__}; pass {wanted}")


def check_positive(**values: float | None) -> None:
    """Refuse any of these arguments that is given, and is not a finite number above zero."""
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}; give a number above 0")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a word that is not one of the `choices`."""
    if value not in choices:
        raise InputError(f"{name} is {value!r}; give one of {', '.join(choices)}")


def _as_keyword(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


_wording: Callable[[str, object], str] = _as_keyword


def parameter(name: str, value: object = None) -> str:
    """Name a parameter in a message, with the `value` to give it: `resume=True`, or a front end's flag."""
    if label := (_LABELS.get() or {}).get(name):
        return f"“{label}{f': {value}' * isinstance(value, str)}”"
    return _wording(name, value)


@contextlib.contextmanager
def labelled(labels: Mapping[str, str]) -> Iterator[None]:
    """Have `parameter` name these by the labels of a form's boxes, or a file's keys. Outer labels hold."""
    token = _LABELS.set({**labels, **(_LABELS.get() or {})})
    try:
        yield
    finally:
        _LABELS.reset(token)


def word_parameters(wording: Callable[[str, object], str] = _as_keyword) -> None:
    """Let a front end put `parameter` in its own terms, from now on and on every thread."""
    global _wording
    _wording = wording
