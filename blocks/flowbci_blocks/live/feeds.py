"""Three ways from a device's chunks to a block's samples and their marks."""

from collections import deque
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from flowbci.engine import Array, Signal, Tape, host_clock
from flowbci.engine.context import Timeline
from flowbci.engine.rules import Cause
from flowbci_blocks.live.judge import Judged
from flowbci_blocks.live.sender_clock import IrregularClock, spread
from flowbci_blocks.live.stamps import Piece, Tracker
from flowbci_blocks.live.stream import Chunk, Warn

Judge = Callable[[Array, bool], Judged]  # (samples, whether they were filled in)

_LONGEST_TRANSIT_S = 1.0
_SLIP_S = 0.002
_MANY_DISCARDED = 50


def _blank(signal: Signal, count: int, cause: int = 0) -> Judged:
    values = signal.zeros(count)
    return values, np.full(values.shape, cause, np.uint8)


class Pacing:
    """The stream's own samples are the run's clock."""

    def __init__(
        self, signal: Signal, timeline: Timeline, warn: Warn, judge: Judge, max_lag: float
    ) -> None:
        self.grid, self.timeline, self.max_lag = signal.grid, timeline, max_lag
        self.tracker, self._judge = Tracker(float(signal.rate), warn), judge
        self._nothing = _blank(signal, 0)
        self._taken, self._transit = 0, _LONGEST_TRANSIT_S
        self._sizes: deque[int] = deque(maxlen=16)

    def add(self, values: Array, chunk: Chunk) -> None:
        tracker, now = self.tracker, host_clock()
        tracker.cycle = chunk.cycle
        tracker.add(values, chunk.stamps, now, chunk.lost)
        self._sizes.append(len(values))
        # The least delay ever seen is the device's own, and no backlog.
        self._transit = min(
            self._transit, now - tracker.origin - (tracker.count - 1) * tracker.period
        )

    @property
    def chunk_s(self) -> float:
        """How much the sender usually sends at once."""
        return (
            sorted(self._sizes)[len(self._sizes) * 3 // 4] * self.tracker.period
            if self._sizes
            else 0
        )

    def offer(self, final: bool) -> tuple[Fraction, bool]:
        tracker, now = self.tracker, host_clock()
        tracker.settle(now, final)
        if not tracker.pieces:
            return Fraction(0), False
        self.timeline.line = tracker.origin, tracker.period / tracker.nominal
        filled, end = tracker.pieces[0].filled, self._taken
        for piece in tracker.pieces:
            if piece.filled != filled:
                break
            end += len(piece.values)
        overdue = now - self._transit - self.max_lag - tracker.origin - self._taken * tracker.period
        if stale := overdue > 0 and overdue > self.chunk_s:
            # Up to half the limit, so that the next step is fresh even if this one takes a while.
            end = min(end, self._taken + 1 + int((overdue + self.max_lag / 2) / tracker.period))
        return Fraction(end * self.grid.rate.denominator, self.grid.rate.numerator), stale or filled

    def take(self, count: int) -> Judged:
        """No more than was offered, so the samples are all real or all filled in."""
        if not count:
            return self._nothing
        pieces, taken = self.tracker.pieces, []
        self._taken += count
        while count:
            values, filled = pieces.popleft()
            if len(values) > count:
                pieces.appendleft(Piece(values[count:], filled))
            taken.append(values[:count])
            count -= len(taken[-1])
        return self._judge(taken[0] if len(taken) == 1 else np.concatenate(taken), filled)

    def counts(self) -> dict[str, int]:
        return {"gaps": self.tracker.gaps, "lost_samples": self.tracker.lost}


class Following:
    """A second regular stream, kept in step by repeating or skipping a sample as its clock drifts.
    The values are never interpolated, which would dull high frequencies."""

    def __init__(self, signal: Signal, timeline: Timeline, warn: Warn, judge: Judge) -> None:
        self.grid, self.timeline, self._signal = signal.grid, timeline, signal
        self.tracker, self._judge = Tracker(float(signal.rate), warn), judge
        self._tape = Tape(np.hstack(_blank(signal, 1)), first=-1)  # values, then their causes
        self._taken, self._offset = 0, 0
        self.slips = self.repeated = 0

    def add(self, values: Array, chunk: Chunk) -> None:
        self.tracker.cycle = chunk.cycle
        self.tracker.add(values, chunk.stamps, host_clock(), chunk.lost)

    @property
    def _slack(self) -> float:
        """How many samples off it may be before it slips."""
        return max(1.0, _SLIP_S / self.tracker.period)

    def _position(self, index: int) -> float:
        """Where an output sample falls among the stream's own."""
        host = self.timeline.host_time(self.grid.time(index))
        return (host - self.tracker.origin) / self.tracker.period

    def covers(self, end: Fraction) -> bool:
        self.tracker.settle(host_clock())
        count = self.tracker.count
        return count > 0 and self._position(self.grid.count(end) - 1) + self._slack < count

    def take(self, count: int) -> Judged:
        tracker, tape, first = self.tracker, self._tape, self._taken
        while tracker.pieces:
            tape.append(np.hstack(self._judge(*tracker.pieces.popleft())))
        self._taken += count
        if not (count and tracker.count):
            # A stream may take a moment to begin, and that is not worth a warning.
            overdue = self._taken > self.grid.rate
            return _blank(self._signal, count, Cause.HELD if overdue else Cause.FILLED_IN)
        error = self._position(first) - first - self._offset
        if abs(error) > self._slack:
            self.slips += abs(round(error)) * (tape.first >= 0)
            self._offset += round(error)
        wanted = np.arange(first, first + count) + self._offset
        oldest = max(tape.first, 0)
        index = wanted.clip(oldest, tape.end - 1)
        tape.first = max(oldest, int(index[-1]) - round(0.1 / tracker.period))
        values, marks = np.hsplit(tape.read(oldest, tape.end)[index - oldest], 2)
        causes = marks.astype(np.uint8)
        causes[wanted < index], causes[wanted > index] = Cause.FILLED_IN, Cause.HELD
        self.repeated += int((wanted > index).sum())
        return np.ascontiguousarray(values), causes

    def counts(self) -> dict[str, int]:
        found = {"gaps": self.tracker.gaps, "lost_samples": self.tracker.lost}
        return found | {"slipped_samples": self.slips, "late_samples": self.repeated}


class Stamped:
    """Irregular samples, each placed on the grid by its own time stamp."""

    interpolate, delay, max_lag = False, Fraction(0), 0.0
    timeout: float | None = None  # how long a sample is valid, if not for ever
    awaited = 0.0  # for so long from the start, the lack of a first sample is not worth a warning

    def __init__(self, signal: Signal, timeline: Timeline, warn: Warn, judge: Judge) -> None:
        self.grid, self.timeline, self._warn, self._judge = signal.grid, timeline, warn, judge
        self._clock = IrregularClock(warn, "the time stamps")
        self._given = self._stamps = np.array([-1e18])  # as they came, and spread out
        self._values, self._causes = _blank(signal, 1)
        self._used = np.ones(1, bool)
        self._taken = self._received = self.discarded = 0
        self._rate, self._told = Fraction(0), False  # the rate that the stream states

    def add(self, values: Array, chunk: Chunk) -> None:
        stamps, now, self._rate = chunk.stamps, host_clock(), chunk.stream.rate
        if self._clock.refutes(float(stamps[-1]), now, chunk.stream.ours):
            stamps = np.fmin(stamps - stamps[-1] + now, now)
        self._given = np.fmax.accumulate(np.concatenate([self._given, stamps]))
        self._stamps = spread(self._given, float(1 / (self._rate or self.grid.rate)), squeeze=True)
        values, causes = self._judge(values, False)
        # A leap at the end of a chunk may be a rail or a heartbeat. What follows it tells.
        np.copyto(waiting := self._causes[-2:], causes[0], where=waiting == Cause.ARTEFACT)
        self._values = np.concatenate([self._values, values])
        self._causes = np.concatenate([self._causes, causes])
        self._used = np.concatenate([self._used, np.zeros(len(values), bool)])
        self._received += len(values)

    def covers(self, end: Fraction) -> bool:
        end -= self.delay
        return not self.interpolate or bool(self._stamps[-1] >= self.timeline.host_time(end))

    def take(self, count: int) -> Judged:
        (origin, slope), stamps = self.timeline.line, self._stamps
        run_times = self.grid.times(self._taken, count) - float(self.delay)
        times = origin + slope * run_times
        self._taken += count
        index = np.searchsorted(stamps, times, side="right").clip(1) - 1
        after = np.minimum(index + self.interpolate, len(stamps) - 1)
        taken, causes = self._values[index], np.maximum(self._causes[index], self._causes[after])
        if self.interpolate:
            taken = np.stack([np.interp(times, stamps, column) for column in self._values.T], 1)
        if self.timeout is not None:
            longest = self.max_lag + 2 / self._rate if self._rate else self.timeout
            causes[np.maximum(times, stamps[after]) - stamps[index] > longest] = Cause.HELD
            causes[(stamps[index] < -1e17) & (run_times < self.awaited)] = Cause.FILLED_IN
        if count:
            self._used[index] = self._used[after] = True
            self._forget(int(index[-1]))
        return taken, causes

    def _forget(self, count: int) -> None:
        self.discarded += count - int(self._used[:count].sum())
        self._given, self._stamps = self._given[count:], self._stamps[count:]
        self._values, self._causes = self._values[count:], self._causes[count:]
        self._used, self._given[0] = self._used[count:], self._stamps[0]
        if self.discarded > max(_MANY_DISCARDED, self._received / 4) and not self._told:
            self._told = True
            self._warn(
                "lsl/discarded",
                f"{self.discarded} of {self._received} samples came too late or too fast for the "
                "grid. Raise `rate` or `delay`, or set `regular` if they are evenly sampled",
            )

    def counts(self) -> dict[str, int]:
        return {"discarded_samples": self.discarded}
