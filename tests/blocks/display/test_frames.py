"""The frame logic, on a supplied frame clock: what a real monitor does and Xvfb does not."""

import math
from contextlib import contextmanager
from unittest.mock import Mock

import numpy as np
import pytest

from flowbci.errors import InputError
from flowbci_blocks.display._window.stage import SceneError, Stage
from flowbci_blocks.display.layouts import checks
from flowbci_blocks.display.link import concerns
from flowbci_blocks.display.painter import Screen
from flowbci_blocks.display.refresh import Cycle, is_locked, measure_refresh
from flowbci_blocks.display.waveform import Waveform

RATES = [60, 59.94, 120, 144]


class Monitor:
    """Keeps its own record of what was on it: (refresh number, time, photodiode patch)."""

    def __init__(self, rate, vsync=True, cost=0.001, jitter=0.0003):
        self.rate, self.vsync, self.cost, self.jitter = rate, vsync, cost, jitter
        self.time, self.seen, self.stall, self.lit = 100.003, [], 0, True
        self.random, self.on_time = np.random.default_rng(0), lambda: None

    def now(self):
        return self.time

    def wait_until(self, time):
        self.time = max(self.time, time)
        self.on_time()

    def extent(self):
        return 640, 480

    def exposed(self):
        return self.lit

    @contextmanager
    def canvas(self):
        self.patch = 128
        self.time += self.cost
        yield self

    def save(self):
        pass

    restore = save

    def fillRect(self, *arguments):
        self.patch = arguments[-1].red()

    def clear(self):
        with self.canvas():
            pass

    def swap(self):
        self.time, self.stall = self.time + self.stall, 0
        number = math.ceil(self.time * self.rate)
        self.time = number / self.rate if self.vsync else self.time
        self.seen.append((number, self.time, self.patch))
        self.time += self.random.exponential(self.jitter)
        return self.time


class Rig:
    """The real stage and painter on that monitor, with an engine that steps every 10 ms."""

    def __init__(self, monitor, frequency=20, refresh=None, whole_cycles=False):
        self.monitor, self.sent, self.contrast = monitor, [], lambda time: 1.0
        self.refresh = refresh or measure_refresh(monitor) or monitor.rate
        self.cycle = Cycle.fit(frequency, 1 / 3, self.refresh)
        self.stage = Stage(monitor, Screen({}, self.refresh), monitor.vsync, self.sent.append)
        settings = {"cycle": [self.cycle.frames, self.cycle.positive], "whole_cycles": whole_cycles}
        settings |= {"fixation": False, "photodiode": "top_left", "photodiode_size": 0.1}
        settings |= {"size": None, "position": [0, 0], "color": [255, 255, 255]}
        painter = "flowbci_blocks.display._window.painters:Flicker"
        layer = {"layer": "a", "painter": painter, "depth": 0, "timeout": 0.3}
        self.stage.post(layer | {"settings": settings})
        self.step, self.alive, self.last = monitor.time - 0.01, True, (None, None)
        monitor.on_time, monitor.seen = self._engine, []

    def _engine(self):
        while self.step + 0.01 <= self.monitor.time:
            self.step += 0.01
            if self.alive:
                value = self.contrast(self.step)
                self.last = self.last if value == self.last[0] else (value, self.step)
                times = {"changed": self.last[1], "sent": self.step}
                self.stage.post({"layer": "a", "command": {"contrast": value}} | times)

    def run(self, seconds):
        end = self.monitor.time + seconds
        while self.monitor.time < end:
            self.stage.frame()

    @property
    def frames(self):
        return [message for message in self.sent if "frame" in message]

    @property
    def dropped(self):
        return sum(frame["dropped"] for frame in self.frames)

    def out_of_phase(self, frames, positive):
        """How many frames differ from a flicker that never missed a refresh."""
        start = self.monitor.seen[0][0] - 1
        return sum(
            patch != 255 * ((number - start) % frames < positive)
            for number, _, patch in self.monitor.seen
        )


@pytest.mark.parametrize("rate", [*RATES, 75, 240])
def test_the_refresh_rate_is_measured_despite_missed_frames(rate):
    monitor = Monitor(rate, jitter=0.01 / rate)
    swap = monitor.swap

    def unreliable():
        monitor.stall = (len(monitor.seen) % 37 == 36) * 1.5 / rate
        return swap()

    monitor.swap = unreliable
    assert measure_refresh(monitor) == pytest.approx(rate, rel=2e-4)


@pytest.mark.parametrize("cost", [0.0002, 0.0075, 1 / 60, 0.03])
def test_regular_swaps_are_not_taken_for_vsync(cost):
    assert measure_refresh(Monitor(60, vsync=False, cost=cost)) is None


@pytest.mark.parametrize(
    ("swaps", "claimed", "locked"),
    [
        (59.94, 60, True),
        (59.94, 59, True),
        (60, 120, True),
        (120, 60, False),
        (100, 60, False),
        (100, 120, False),
        (60, 144, False),
    ],
)
def test_swaps_that_wait_for_another_clock_are_not_locked(swaps, claimed, locked):
    assert is_locked(measure_refresh(Monitor(swaps)), claimed) == locked


@pytest.mark.parametrize("rate", [120, 100, 144])
def test_flicker_follows_the_measured_refresh_rate_not_the_claimed_one(rate):
    monitor = Monitor(rate)
    facts = {"refresh": measure_refresh(monitor), "vsync": True, "platform": "xcb", "number": 1}
    [(_, matter, _)] = concerns(facts | {"monitors": [{"nominal_hz": 2 * rate}]})
    assert f"claims {2 * rate} Hz" in matter
    if rate == 144:
        with pytest.raises(InputError, match=r"cannot show 20 Hz.* 24, 20\.57, 18, .*multiple"):
            Rig(monitor)
    else:
        Rig(monitor).run(5)
        onsets = np.diff([patch for *_, patch in monitor.seen]) > 0
        assert onsets.sum() == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    ("refresh", "frequency", "duty", "expected"),
    [
        (59.94, 20, 1 / 3, (3, 1)),
        (119.88, 20, 1 / 3, (6, 2)),
        (144, 18, 1 / 3, (8, 3)),
        (60, 8.57, 0.01, (7, 1)),
        (60, 30, 0.99, (2, 1)),
    ],
)
def test_a_cycle_is_whole_frames(refresh, frequency, duty, expected):
    assert Cycle.fit(frequency, duty, refresh) == Cycle(*expected)


@pytest.mark.parametrize("frequency", [17, 40, 60, 500])
def test_a_frequency_that_cannot_be_shown_is_refused(frequency):
    with pytest.raises(InputError, match=r"It can show 30, 20, 15, 12, 10, 8\.571,"):
        Cycle.fit(frequency, 0.5, 60)


@pytest.mark.parametrize(("rate", "frames"), [(60, 3), (59.94, 3), (120, 6), (144, 6)])
def test_dropped_frames_are_counted_and_keep_the_phase(rate, frames):
    rig = Rig(Monitor(rate), round(rate / frames))
    for missed in (0, 1, 2, 7, 1):
        rig.monitor.stall = missed / rate
        rig.run(2)
    numbers = [number for number, *_ in rig.monitor.seen]
    assert rig.dropped == numbers[-1] - numbers[0] + 1 - len(numbers) == 11
    assert [frame["frame"] for frame in rig.frames] == [n - numbers[0] + 1 for n in numbers]
    assert rig.out_of_phase(frames, frames // 3) <= 4  # each late frame itself, and none after it


def test_late_time_stamps_and_a_slightly_wrong_rate_do_not_slip_the_phase():
    rig = Rig(Monitor(59.94, jitter=0.0007), refresh=60)
    rig.run(120)
    assert (rig.dropped, rig.out_of_phase(3, 1)) == (0, 0)


def test_without_vsync_a_timer_keeps_the_rate():
    rig = Rig(Monitor(60, vsync=False))
    rig.run(5)
    rig.monitor.stall = 0.04
    rig.run(5)
    assert rig.dropped == 2
    offsets = [frame["time"] - frame["frame"] / 60 for frame in rig.frames]
    assert np.median(offsets[-50:]) == pytest.approx(np.median(offsets[:50]), abs=0.0005)


def test_losing_vsync_is_noticed_and_does_not_speed_up_the_flicker():
    rig = Rig(Monitor(60))
    rig.run(1)
    assert rig.frames[-1]["vsync"]
    rig.monitor.vsync = False
    rig.run(9)
    assert not rig.frames[-1]["vsync"]
    assert len(rig.frames) == pytest.approx(600, abs=5)


@pytest.mark.parametrize("vsync", [True, False])
@pytest.mark.parametrize("rate", RATES)
def test_a_command_is_shown_within_two_frames(rate, vsync):
    rig = Rig(Monitor(rate, vsync), round(rate / 6))
    rig.contrast = lambda time: float(time % 0.14 < 0.07)
    rig.run(20)
    seen, delays = rig.monitor.seen, []
    for frame, (_, time, patch), (*_, before) in zip(rig.frames[1:], seen[1:], seen, strict=False):
        report = frame["layers"]["a"]
        changed = (patch == 128) != (before == 128)
        assert changed == ("commanded" in report) == bool(report["events"])
        delays += [time - report["commanded"]] if changed else []
    assert len(delays) > 280
    assert 0 < min(delays) < max(delays) < 2 / rate


@pytest.mark.parametrize("whole_cycles", [True, False])
def test_a_command_can_wait_for_the_next_cycle(whole_cycles):
    rig = Rig(Monitor(60), whole_cycles=whole_cycles)
    rig.contrast = lambda time: float(time % 0.26 < 0.13)
    rig.run(5)
    places = {frame["frame"] % 3 for frame in rig.frames if frame["layers"]["a"]["events"]}
    assert places == ({0} if whole_cycles else {0, 1, 2})


@pytest.mark.parametrize("rate", RATES)
def test_without_heartbeats_it_is_grey_in_time_and_resumes_in_phase(rate):
    rig = Rig(Monitor(rate), round(rate / 6))
    rig.run(1)
    rig.alive, last = False, rig.step
    rig.run(1)
    went_grey = min(time for _, time, patch in rig.monitor.seen if patch == 128)
    assert 0.3 < went_grey - last < 0.3 + 2 / rate
    grey = sum(patch == 128 for *_, patch in rig.monitor.seen)
    assert grey == sum(time >= went_grey for _, time, _ in rig.monitor.seen)
    rig.alive = True
    rig.run(1)
    assert grey <= rig.out_of_phase(6, 2) <= grey + 2


def test_after_a_halt_no_command_brings_the_flicker_back():
    rig = Rig(Monitor(60))
    rig.run(1)
    rig.stage.halt("Esc")
    rig.monitor.seen.clear()
    rig.run(1)
    assert {patch for *_, patch in rig.monitor.seen} == {128}
    assert {"stop": "Esc"} in rig.sent


def test_a_hidden_window_reports_grey():
    rig = Rig(Monitor(60))
    rig.monitor.lit = False
    rig.run(1)
    assert {frame["layers"]["a"]["trace"] for frame in rig.frames} == {None}


def test_a_painter_that_raises_leaves_grey():
    rig = Rig(Monitor(60))
    rig.run(1)
    rig.monitor.restore = Mock(side_effect=ValueError("after the pattern was drawn"))
    with pytest.raises(SceneError, match="painter of 'a' raised ValueError"):
        rig.run(1)
    assert [patch == 128 for *_, patch in rig.monitor.seen[-2:]] == [False, True]


@pytest.mark.parametrize("late", [0, 0.03])
@pytest.mark.parametrize("rate", [59.94, 144])
def test_the_waveform_is_what_the_monitor_showed(rate, late):
    rig = Rig(Monitor(rate, jitter=0), round(rate / 6))
    rig.contrast = lambda time: 1.0 if time % 1 < 0.7 else 0.5
    rig.run(2)
    rig.monitor.stall = 0.055
    rig.run(3)
    waveform, reports, pieces = Waveform(rig.cycle, rig.refresh), rig.frames, []
    times = reports[0]["time"] + 0.00037 + np.arange(4900) / 1000
    for chunk in times.reshape(-1, 10):
        # In the first half, reports come too late for the samples that they are about.
        now = chunk[-1] - late * (chunk[-1] < times[2500])
        while reports[0]["time"] <= max(now, times[0]):
            frame = reports.pop(0)
            waveform.report(frame["frame"], frame["time"], frame["layers"]["a"]["trace"])
        pieces.append(waveform.sample(chunk, now))
    _, starts, patches = np.array(rig.monitor.seen).T
    truth = patches[np.searchsorted(starts, times) - 1] / 127.5 - 1
    wrong = np.abs(np.concatenate(pieces) - truth) > 0.01
    assert not wrong[2510:].any()
    if late:
        assert 0 < wrong.sum() < 250
        assert 2400 < waveform.predicted < 2600
    else:
        assert wrong.sum() <= waveform.predicted < 70  # the stall alone


def test_a_prediction_takes_in_new_commands_and_a_silent_window_stands_still():
    waveform = Waveform(Cycle(3, 1), 50)
    waveform.report(0, 10.0, 1.0)
    waveform.expect(10.01, 0.5)
    times = 10.01 + np.arange(4) / 50
    assert list(waveform.sample(times, now=10.01)) == [1, -1, -0.5, 0.5]
    assert list(waveform.sample(times + 1, now=11.1)) == [1, 1, 1, 1]


@pytest.mark.parametrize("side", [0.05, 0.25])
def test_the_layouts_differ_and_add_up(side):
    boards = [
        np.frombuffer(checks(n, 36, 20, side), np.uint8).reshape(20, 36) for n in range(1, 16)
    ]
    assert len({board.tobytes() for board in boards}) == 15
    assert all(board.any() for board in boards)
    for parts in ([2, 3], [4, 5], [6, 7, 8, 9], [11, 12, 13, 15], [10, 13, 15], [14, 15]):
        assert (sum(boards[number - 1] for number in parts) == boards[0]).all()
    assert boards[5][:10, :18].all()  # upper left
