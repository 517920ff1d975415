"""The unchanged firmware on the rp2040py chip emulator, with the official MicroPython image.

These share one emulated Pico, in this order, and take about an hour. Run them without xdist.
"""

import os
import socket
import time

import numpy as np
import pytest
import serial

import rectiline
from rectiline import Cycles
from rectiline.devices.flash.flash import _repl
from rectiline.devices.head.selftest import load_figures, observe
from rectiline.simulate import SlitRig, VirtualHead
from rectiline_protocol import messages
from rectiline_protocol.frames import Parser, encode
from tests.rigs.emulator import IMAGE_VARIABLE, TIMEOUT_S, Emulator

IMAGE = os.environ.get(IMAGE_VARIABLE)
PER_UM = 1.27e-4
RIG = {"lateral_um": 300, "bounce_s": 3e-4}

pytestmark = pytest.mark.skipif(not IMAGE, reason=f"{IMAGE_VARIABLE} does not name a MicroPython image")


@pytest.fixture(scope="module")
def pico():
    with Emulator(IMAGE) as emulator:
        yield emulator


@pytest.fixture
def run(cli, pico):
    def command(name, *options):
        port = "--port" if name == "flash" else "--source"
        return cli(name, port, pico.url, "--timeout", TIMEOUT_S, "--json", *options)

    return command


@pytest.fixture
def note(capsys):
    def show(text):
        with capsys.disabled():
            print(f"\n    {text}", end=" ")

    return show


def connect(pico, **options):
    return rectiline.connect(pico.url, timeout_s=TIMEOUT_S, **options)


def virtual_ratio(rate_hz=100_000, **rig):
    with VirtualHead(SlitRig(**rig)).connect(sample_rate_hz=rate_hz) as head:
        return head.read(100).delay_ratio


def start_with(pico, code, **control):
    """Start the installed firmware from the REPL, after code that is short, or its buffers find no room."""
    with _repl(pico.url, TIMEOUT_S) as repl:
        pico.control(**control)
        repl.exec_raw_no_follow(f"{code}\nimport main")


def test_flash_read_and_selftest_with_default_settings(pico, run, note):
    pico.control(rig=RIG)
    assert run("flash").json["micropython"] == "1.25.0"
    reading = run("read", "--cycles", 6).json
    assert (reading["cycles"], reading["rejected"], reading["lost"]) == (6, 0, 0)
    assert reading["delay_ratio"] == pytest.approx(virtual_ratio(**RIG), abs=0.5 * PER_UM)
    report = run("selftest").json
    note("100 kS/s: load {cpu_load:.2f}, free heap {free_heap_bytes}, {bounces} bounces".format(**report))
    assert {check["verdict"] for check in report["checks"]} == {"ok"}
    assert report["bounces"] > 0


def test_a_workshop_at_full_rate(pico, note):
    rig = {"hum_v": 0.01, "lamps_v": 0.02, "crosstalk_v": 0.01, "lobes": 0.03}
    rig |= {"period_s": 1 / 18, "mains_hz": 59.9, "lateral_um": 1500}
    pico.control(rig=rig, usb_quiet=True)  # As a real host is.
    with connect(pico, sample_rate_hz=500_000) as head:
        observe(head, 12)
        seen, first, last = observe(head, 10)
    pico.control(usb_quiet=False)
    figures = load_figures(first, last)
    difference_um = (seen.delay_ratio.mean() - virtual_ratio(500_000, **rig)) / PER_UM
    note(f"{difference_um:+.2f} µm from the virtual head; {figures}")
    assert abs(difference_um) < 0.5
    assert (figures["overruns"], np.count_nonzero(seen.flags)) == (0, 0)
    assert figures["cpu_load"] <= 0.6
    assert figures["free_heap_bytes"] >= 30_000


def test_selftest_at_full_rate(pico, run, note):
    pico.control(rig={})
    report = run("selftest", "--sample-rate", 500_000).json
    note(
        "500 kS/s: load {cpu_load:.2f}, longest loop {longest_loop_s} s, free heap {free_heap_bytes}".format(
            **report
        )
    )
    assert report["source"]["sample_rate_hz"] == 500_000
    assert (report["overruns_since_start"], report["flagged"]) == (0, 0)
    assert report["cpu_load"] <= 0.5
    assert report["free_heap_bytes"] >= 40_000


def test_means_at_full_rate_are_the_virtual_heads_and_the_heap_holds(pico, note):
    full_scale = {"baseline_v": 0, "amplitude_v": 3.3}
    rigs = [{"lateral_um": lateral} for lateral in (-1500, 0, 1500)]
    rigs += [
        full_scale,
        full_scale | {"width_s": 0.015, "inverted": True, "amplitude_v": 2.98, "baseline_v": 0},
    ]
    free = []
    with connect(pico, sample_rate_hz=500_000) as head:
        for rig in rigs:
            pico.control(rig=rig)
            reading = head.read(6)
            difference_um = (reading.delay_ratio - virtual_ratio(500_000, **rig)) / PER_UM
            health = head.health()
            free.append(health.free_bytes)
            note(f"{rig}: {difference_um:+.2f} µm from the virtual head, free heap {free[-1]}")
            assert abs(difference_um) < 0.5
            assert (reading.rejected, health.overruns) == (0, 0)
    assert free[-1] > free[0] - 512  # A frame or a cycle may be in hand at either look.


def test_edges_are_stamped_within_a_microsecond(pico, note):
    pico.control(rig={})
    with connect(pico) as head:
        head.configure(sample_rate_hz=500_000)
    records, parser = [], Parser()
    time.sleep(2)
    with socket.create_connection(("127.0.0.1", int(pico.url.rpartition(":")[2])), TIMEOUT_S) as connection:
        connection.sendall(encode(messages.STREAM, 1))
        while len(records) < 6:
            frames = parser.feed(connection.recv(999))
            records += [
                message.unpack(payload) for message, _, payload in frames if message is messages.RECORD
            ]
    with connect(pico) as head:
        head.configure(sample_rate_hz=100_000)
    rig, errors_us = SlitRig(), []
    for _, _, _, _, _, rise_us, low_us, *_ in records[1:]:
        for stamp_us in (rise_us - low_us, rise_us):
            half_turns = 2 * rig.turns(np.array([stamp_us + 0.5]) / 1e6)[0]
            errors_us.append((half_turns - round(half_turns)) / 2 * 66_400)
    note(f"edges within {np.abs(errors_us).max():.2f} µs")
    assert np.abs(errors_us).max() <= 1


def test_the_disc_the_trigger_and_the_waveform(pico, note):
    pico.control(rig={"disc": True, "amplitude_v": 3})
    with connect(pico) as head:
        head.configure(modulator="disc")
        pico.control(pulses=2)
        reading, waveform = head.read(4), head.waveform()
        head.configure(modulator="slit")
    error_s = (reading.delay_ratio - 0.1) * reading.period_s
    note(f"disc: the peak is {error_s * 1e6:+.2f} µs from its place on the clock's time base")
    assert abs(error_s) < 1e-6
    assert reading.raw.triggers[-1] == 2
    assert waveform.time_s[waveform.signal_v.argmax()] == pytest.approx(waveform.gates[0].peak_s, abs=1e-4)


def test_the_uart_carries_commands_and_records(pico, run):
    assert run("settings", "uart=on").status == 0
    pico.control(uart=(encode(messages.HELLO, 1) + encode(messages.STREAM, 2)).hex())
    deadline_s = time.monotonic() + TIMEOUT_S
    while len(frames := Parser().feed(pico.uart_output())) < 5 and time.monotonic() < deadline_s:
        time.sleep(1)
    assert [message.name for message, _, _ in frames[:5]] == ["DESCRIPTION", "MARK", *["RECORD"] * 3]
    assert run("settings", "uart=off").status == 0


def test_both_counters_wrap_and_the_host_stops_reading_for_five_seconds(pico, note):
    # A real timer never jumps, so set it while the firmware is stopped.
    start_with(pico, "import time; time.sleep_ms(100)", timer_wraps_in_s=9, rig=RIG)
    with connect(pico) as head:
        head.configure(sample_rate_hz=500_000)
        cycles, first, timer_us = head.poll(), head.health(), head._link._sequencer._last_us
        pico.control(usb_held_s=5)
        while cycles.time_s[-1] - cycles.time_s[0] < 8.6:  # The sampler's count runs out after 8.39 s.
            cycles = Cycles.join([cycles, head.poll()])
        last = head.health()
        assert head._link._sequencer._last_us < timer_us
        note(f"the timer wrapped after {(2**30 - timer_us) / 1e6:.1f} s")
        head.configure(sample_rate_hz=100_000)
    errors_um = (cycles.delay_ratio - virtual_ratio(500_000, **RIG)) / PER_UM
    note(f"{len(cycles)} cycles, each within {np.abs(errors_um).max():.2f} µm; {first} then {last}")
    assert (cycles.lost, set(np.diff(cycles.number)), set(cycles.flags)) == (0, {1}, {0})
    assert np.abs(errors_um).max() < 1
    assert np.abs(np.diff(cycles.time_s) - 0.0664).max() < 5e-4
    assert last.overruns == first.overruns
    assert last.free_bytes > first.free_bytes - 512


def test_the_watchdog_recovers_a_hang_and_stored_settings_outlive_it_and_an_upgrade(pico, run):
    assert run("settings", "min_amplitude_mv=44", "--store").status == 0
    hang = (  # Only with a waveform in hand, since the host asks the restarted head again.
        "def hang(self, first, points=Snapshot.points):\n import machine\n"
        " while self.heading: machine.idle()\n return points(self, first)\nSnapshot.points = hang\n"
    )
    start_with(pico, f"with open('rectiline_head/snapshot.py', 'a') as f: f.write({hang!r})")
    with rectiline.connect(pico.url, timeout_s=2 * TIMEOUT_S) as head:  # It is silent for ten of its seconds.
        with pytest.raises(rectiline.DeviceError, match="restarted"):
            head.waveform()
        cycles = head.poll()
        while not head.restarts and len(cycles) < 10:  # Cycles from before the hang come first.
            cycles = Cycles.join([cycles, head.poll()])
        assert (head.restarts, head.identity["started_by"]) == (1, "watchdog")
        assert cycles.lost > 0

    with _repl(pico.url, TIMEOUT_S) as repl:
        repl.run("with open('rectiline_head/__init__.py', 'w') as f: f.write('VERSION = \"0.0.1\"')")
        repl.restart()
    assert run("settings").json["source"]["firmware"] == "0.0.1"
    assert run("flash").json["firmware"] == rectiline.__version__
    assert run("settings").json["settings"]["min_amplitude_mv"] == 44


def test_ctrl_c_gives_the_repl_with_the_hardware_still(pico):
    registers = (
        "from machine import mem32\n"
        "print([mem32[0x50000010 + 0x40 * n] >> 24 & 1 for n in range(12)].count(1),"
        " mem32[0x50200000] & 15, mem32[0x4004C000] & 8, mem32[0x40058000] >> 30 & 1)\x04"
    )
    with serial.serial_for_url(pico.url, timeout=60) as port:
        port.write(encode(messages.SYNC, 1))
        port.read(250)  # Five records' time: the head wants a moment's silence first.
        port.write(b"\r\x03")
        assert port.read_until(b">>> ").endswith(b">>> ")
        port.write(b"\r\x01")
        port.read_until(b"CTRL-B to exit\r\n>")
        port.write(registers.encode())
        assert port.read_until(b"\r\n") == b"OK0 0 0 0\r\n"  # DMA, PIO, the ADC and the watchdog.
