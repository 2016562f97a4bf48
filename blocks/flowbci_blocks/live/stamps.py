"""From a regular stream's time stamps to an unbroken count of samples with a straight time line.

Stamps are rarely clean. Many programs stamp a chunk when it reaches them, so stamps are late by a
varying amount but never early: the line follows their lower edge. A jump may be lost samples or
just a late burst; it is taken for a gap only if the stamps stay late.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from flowbci.engine import Array
from flowbci_blocks.live.sender_clock import RegularClock
from flowbci_blocks.live.stream import Warn

_BUCKET_S, _BUCKETS = 0.25, 120
_WARM_UP_BUCKETS, _SHIFT_BUCKETS = 8, 4
_CONFIRM_S, _CONFIRM_CHUNKS, _LONGEST_HOLD_S = 0.1, 3, 0.25
_ALWAYS_SUSPECT_S = 0.25
_NEAR_CYCLE_S = 0.1
_RAMP_S = 0.1
_WRONG_RATE, _RATE_JUDGED_AFTER = 0.005, 20


class Piece(NamedTuple):
    values: Array
    filled: bool = False


class Tracker:
    """Give it chunks with `add`; `pieces` gets the samples in order, with gaps filled."""

    def __init__(self, rate: float, warn: Warn) -> None:
        self.nominal, self._warn = 1 / rate, warn
        self._origin, self.period = 0.0, self.nominal
        self.count = self.gaps = self.lost = 0
        self.pieces: deque[Piece] = deque()
        self._last: tuple[Array, float] | None = None  # the newest sample passed on, and its stamp
        self._clock = RegularClock(warn)
        self.cycle = 0  # of a packet counter, which finds every gap but for whole cycles
        self._held: list[tuple[Array, Array]] = []
        self._held_since = 0.0
        self._lowest: deque[tuple[int, float]] = deque(maxlen=_BUCKETS)  # (index, stamp)
        self._jitters: deque[float] = deque(maxlen=_BUCKETS)
        self._bucket: tuple[float, int, float] | None = None  # (lateness, index, stamp)
        self._bucket_end, self._jitter = 0, 0.0
        self._suspect, self._rate_told = _ALWAYS_SUSPECT_S, False

    @property
    def origin(self) -> float:
        """Sample k is at origin + k * period, on the host's clock."""
        return self._origin + self._clock.edge

    def add(self, values: Array, stamps: Array, now: float, lost: int = 0) -> None:
        """`lost` samples are known to be missing just before these."""
        stamped = not self._clock.given_up
        stamps = self._clock(stamps, now, self.period, lost)
        if stamped and self._clock.given_up:  # arrivals scatter more than those stamps did
            self._suspect = self._jitter = _ALWAYS_SUSPECT_S
            self._jitters.append(self._jitter)
        if lost and self._last:
            self.settle(now, final=True)
            self._fill(lost, values[0])
            self._last = values[0], self._last[1] + lost * self.period
        if self._held:
            self._held.append((values, stamps))
            self.settle(now)
        else:
            self._admit(values, stamps, now)

    def settle(self, now: float, final: bool = False) -> None:
        """Decide about held samples, if enough has been seen."""
        while self._held:
            waited, (values, stamps) = (
                now - self._held_since,
                map(np.concatenate, zip(*self._held, strict=True)),
            )
            expected = self._origin + (self.count + np.arange(len(stamps))) * self.period
            # Judged at the ends of chunks: senders work a chunk's earlier stamps out from its last.
            ends = np.cumsum([len(chunk) for _, chunk in self._held]) - 1
            late = float((stamps - expected)[ends].min())
            if len(stamps) > 1 and np.ptp(np.diff(stamps)) > self._suspect:  # perhaps a second gap
                late = min(late, float(stamps[0] - expected[0]))
            seen_enough = waited >= _CONFIRM_S and len(self._held) >= _CONFIRM_CHUNKS
            if late > self._suspect / 2 and not (final or seen_enough or waited >= _LONGEST_HOLD_S):
                return
            self._held = []
            if late > self._suspect / 2 and (missing := self._missing(late)):
                self._fill(missing, values[0])
            elif self._last:
                self._jitter = max(self._jitter, float(stamps[0]) - self._last[1] - self.period)
            self._admit(values, stamps, now, trusted=1)
            if not final:
                return

    def _missing(self, late: float) -> int:
        samples = late / self.period
        whole = self.cycle * round(samples / self.cycle) if self.cycle else 0
        return (
            whole if whole and abs(whole * self.period - late) < _NEAR_CYCLE_S else round(samples)
        )

    def _admit(self, values: Array, stamps: Array, now: float, trusted: int = 0) -> None:
        """Pass samples on up to the first jump after the `trusted` ones, and hold the rest."""
        if self._last is None:
            self._origin = float(stamps[-1]) - (len(stamps) - 1) * self.period
        steps = np.empty(len(stamps))
        steps[0] = stamps[0] - self._last[1] if self._last and not trusted else self.period
        np.subtract(stamps[1:], stamps[:-1], steps[1:])
        good = len(stamps)
        if (jump := float(steps.max()) - self.period) > self._suspect:
            good = int(np.argmax(steps - self.period > self._suspect))
            self._held, self._held_since = [(values[good:], stamps[good:])], now
        elif jump > self._jitter:
            self._jitter = jump
        if good:
            self.pieces.append(Piece(values[:good]))
            self.count += good
            self._last = values[good - 1], float(stamps[good - 1])
            self._observe(self.count - 1, self._last[1])

    def _fill(self, missing: int, after: Array) -> None:
        """Hold the last sample, then ramp to the next: a step would make filters ring."""
        assert self._last
        before, ramp = self._last[0], min(missing, max(1, round(_RAMP_S / self.period)))
        if missing > ramp:
            self.pieces.append(Piece(np.broadcast_to(before, (missing - ramp, len(before))), True))
        self.pieces.append(Piece(np.linspace(before, after, ramp + 2)[1:-1], True))
        at = self.count * self.nominal
        self.count, self.gaps, self.lost = self.count + missing, self.gaps + 1, self.lost + missing
        self._warn(
            "lsl/gap",
            f"{missing} samples ({missing * self.period:.3f} s) lost at {at:.3f} s were filled in",
        )

    def _observe(self, index: int, stamp: float) -> None:
        late = stamp - self._origin - index * self.period
        if self._bucket is None or late < self._bucket[0]:
            self._bucket = late, index, stamp
        if len(self._lowest) < _WARM_UP_BUCKETS and late < 0:
            self._origin += late
        if index >= self._bucket_end:
            self._lowest.append(self._bucket[1:])
            self._jitters.append(self._jitter)
            self._bucket, self._jitter = None, 0.0
            self._bucket_end = index + round(_BUCKET_S / self.nominal)
            self._refit()

    def _refit(self) -> None:
        if len(self._lowest) < _SHIFT_BUCKETS:
            return
        index, stamp = np.array(self._lowest).T
        if len(index) >= _WARM_UP_BUCKETS:
            least = _ALWAYS_SUSPECT_S if self.cycle else 0.75 * self.period
            self._suspect = min(_ALWAYS_SUSPECT_S, max(least, 2 * max(self._jitters)))
            stamp = self._without_shift(index, stamp)
        # Medians, since a late bucket says nothing; the nominal rate until the stamps refute it.
        half = len(index) // 2
        slopes = (stamp[half : 2 * half] - stamp[:half]) / (index[half : 2 * half] - index[:half])
        slope = float(np.median(slopes))
        doubt = 3 * float(np.median(np.abs(slopes - slope)))
        self.period = slope if slope > 0 and abs(slope - self.nominal) > doubt else self.nominal
        self._origin = float(
            np.quantile((stamp - index * self.period)[-5 * _SHIFT_BUCKETS :], 0.25)
        )
        off = abs(self.nominal / self.period - 1)
        if off > _WRONG_RATE and len(index) >= _RATE_JUDGED_AFTER and not self._rate_told:
            self._rate_told = True
            self._warn(
                "lsl/rate",
                f"samples come at {1 / self.period:.1f} Hz, not {1 / self.nominal:g} Hz. "
                "Markers stay aligned, but every frequency and duration is off; set `rate`",
            )

    def _without_shift(self, index: Array, stamp: Array) -> Array:
        """A lasting step in the stamps, too small to tell from jitter when it happened, moves the
        line; the earlier points move with it, so that the slope is unharmed."""
        late = stamp - self._origin - index * self.period
        older, recent = late[:-_SHIFT_BUCKETS][-20:], late[-_SHIFT_BUCKETS:]
        scatter = float(np.median(np.abs(older - np.median(older))))
        shift = float(recent.min() - np.median(older))
        least = max(2 * self.period, 0.01, 8 * scatter)
        if abs(shift) < least or np.ptp(recent) > least / 2:
            return stamp
        stamp[:-_SHIFT_BUCKETS] += shift
        self._lowest = deque(zip(index.astype(int).tolist(), stamp.tolist(), strict=True), _BUCKETS)
        at = index[-_SHIFT_BUCKETS] * self.nominal
        if shift > 0:
            self.gaps += 1
            self._warn(
                "lsl/gap",
                f"about {shift:.3f} s were lost shortly before {at:.2f} s, and not filled in",
            )
        else:
            self._warn(
                "lsl/clock", f"the time stamps jumped by {shift:.3f} s shortly before {at:.2f} s"
            )
        return stamp
