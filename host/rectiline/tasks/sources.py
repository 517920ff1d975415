"""Opening any source by its name."""

import os

from rectiline.devices.head.head import Head, open_head
from rectiline.devices.source import Source
from rectiline.errors import InputError, StrPath, expect
from rectiline.simulate.urls import is_simulated

_SAMPLED = ("picoscope://", "nidaq://")


def connect(
    source: StrPath | None = None, *, sample_rate_hz: float | None = None, timeout_s: float = 10.0
) -> Source:
    """Open a head, a scope or a DAQ card; with no name, the one head that is plugged in.

    `source` is a serial port or pyserial URL, `sim://?lateral_um=300&seed=1`, `picoscope://` or
    `nidaq://Dev1/ai0,ai1`. `sample_rate_hz` holds until the source is closed. No wait outlasts `timeout_s`.
    """
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    expect("source", source, (str, type(None)), "the name of a port, or a URL")
    if source is not None and source.lower().startswith(_SAMPLED):
        from rectiline.devices.daq.sampled import open_sampled

        return open_sampled(source, sample_rate_hz=sample_rate_hz, timeout_s=timeout_s)
    return connect_head(source, sample_rate_hz=sample_rate_hz, timeout_s=timeout_s)


def connect_head(
    source: str | None = None, *, sample_rate_hz: float | None = None, timeout_s: float = 10.0
) -> Head:
    """Like `connect`, for what only a head can do: settings, its waveform and its self-test."""
    if source is None:
        from rectiline.devices.head.find import only_head

        source = only_head(timeout_s)
    if source.lower().startswith(_SAMPLED):
        raise InputError(f"{source} is not a head; give a head's port, or use 'rectiline capture'")
    if is_simulated(source):
        from rectiline.simulate.virtual_head import VirtualHead

        return VirtualHead.from_url(source).connect(sample_rate_hz=sample_rate_hz, timeout_s=timeout_s)
    return open_head(source, sample_rate_hz=sample_rate_hz, timeout_s=timeout_s)
