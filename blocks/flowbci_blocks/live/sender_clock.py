"""Putting a sender's time stamps on the host's clock, however wrong they are."""

import math

import numpy as np

from flowbci.engine import Array
from flowbci_blocks.live.stream import Warn

_OTHER_CLOCK_S = 2.0
_FOREIGN_STAMP_S = 20.0  # for a marker or an irregular sample, which may be sent long after it
_STILL_S = 0.001
_LATE_S = 0.25
_JUDGED_AFTER_S, _EDGE_S = 0.5, 10
_UNITS = {1: "seconds", 1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}


def spread(stamps: Array, period: float, squeeze: bool = False) -> Array:
    """A sender that states no rate gives a whole chunk the stamp of its last sample. Work the
    others out; with `squeeze`, so that none passes the chunk before."""
    edges = np.flatnonzero(np.diff(stamps, prepend=np.nan, append=np.nan) != 0)
    sizes = np.diff(edges)
    spacing = np.full(len(sizes), period)
    if squeeze:
        spacing[1:] = np.minimum(period, np.diff(stamps[edges[:-1]]) / sizes[1:])
    behind = (edges[1:] - 1).repeat(sizes) - np.arange(len(stamps))
    return stamps - behind * spacing.repeat(sizes)


class RegularClock:
    """Stamps that are far off or stand still are doubted, and carried on from the last sound ones.
    If the doubt lasts, they are tied to the lower edge of the arrivals, or else given up."""

    def __init__(self, warn: Warn) -> None:
        self._warn, self._told = warn, False
        self.edge = 0.0  # add this to the stamps given out: it moves the earlier ones too
        self.given_up = self._tied = False
        self._skew, self._elapsed = 0.0, 0.0  # the latter counts samples, in seconds
        self._given: float | None = None
        self._advanced = -math.inf  # the last raw stamp that was past those before
        self._doubt: tuple[float, float, float] | None = None  # its first stamp, arrival, elapsed
        self._jump: float | None = None
        self._least, self._edge_due = math.inf, 0.0

    def __call__(self, stamps: Array, now: float, period: float, lost: int = 0) -> Array:
        raw, span = float(stamps[-1]), (len(stamps) + lost) * period
        self._elapsed += span
        now -= self.edge
        if self.given_up:
            target = now
        elif self._sound(raw, now):
            self._given, self._advanced, self._doubt = raw + self._skew, raw, None
            if self._tied:
                self._follow(now - self._given)
            if len(stamps) > 1 and (stamps.item(-2) == raw or stamps.item(0) == stamps.item(1)):
                stamps = spread(stamps, period)
            return stamps + self._skew if self._tied else stamps
        else:
            carried = now if self._given is None else self._given + span
            # Unless so much time has passed that data was lost; and a sender may stamp ahead.
            latest = max(now, self._given or now)
            target = min(carried, latest) if now - carried < _LATE_S else now
            self._weigh(raw, now, target)
        self._given = target
        return target - period * np.arange(len(stamps))[::-1]

    def _sound(self, raw: float, now: float) -> bool:
        earliest = now - _OTHER_CLOCK_S if self._given is None else self._given - _OTHER_CLOCK_S / 2
        moved = raw - self._advanced > _STILL_S
        return moved and earliest < raw + self._skew < now + _OTHER_CLOCK_S

    def _weigh(self, raw: float, now: float, target: float) -> None:
        if not self._doubt:
            self._doubt = raw, now, self._elapsed
            self._jump = None if self._given is None else raw + self._skew - target
        stamped, waited, counted = np.subtract((raw, now, self._elapsed), self._doubt).tolist()
        if counted < _JUDGED_AFTER_S or waited < _LATE_S:
            return
        least, most = 0.7 * min(waited, counted), 1.4 * max(waited, counted)
        unit = next((name for per, name in _UNITS.items() if least < stamped / per < most), None)
        if unit == "seconds":
            self._skew, self._advanced, self._tied, self._doubt = target - raw, raw, True, None
            self._least, self._edge_due = math.inf, self._elapsed + _EDGE_S
            what = f"jumped by {self._jump:+.3g} s" if self._jump else "are on another clock"
            what += "; they are tied to the time of arrival instead"
        else:
            self.given_up, self._told = True, False
            what = "do not advance" if abs(stamped) < least else "do not count seconds"
            what = f"count {unit}, not seconds" if unit else what
            what += ", so the time of arrival is used"
        if not self._told:
            self._told = True
            self._warn("lsl/clock", f"the time stamps {what}")

    def _follow(self, transit: float) -> None:
        """No sample arrives before it is taken, so the edge falls at once. It rises only if a
        long run of samples all came later, as when the clocks drift."""
        self._least = min(self._least, transit)
        if transit < 0 or self._elapsed >= self._edge_due:
            self.edge += self._least
            self._least, self._edge_due = math.inf, self._elapsed + _EDGE_S


class IrregularClock:
    """For markers and irregular samples, whose stamps only their arrival can refute."""

    def __init__(self, warn: Warn, whose: str) -> None:
        self._warn, self._whose, self._told = warn, whose, False
        self._first: tuple[float, float] | None = None  # stamp and arrival
        self._moved = False

    def refutes(self, stamp: float, now: float, trusted: bool = False) -> bool:
        """Whether to use `now` instead. A `trusted` sender may well repeat a stamp."""
        first, since = self._first = self._first or (stamp, now)
        self._moved |= trusted or abs(stamp - first) > _STILL_S
        if not abs(stamp - now) < _FOREIGN_STAMP_S:
            what = "are on another clock"
        elif not self._moved and now - since > _LATE_S:
            what = "do not advance"
        else:
            return False
        if not self._told:
            self._told = True
            self._warn("lsl/clock", f"{self._whose} {what}, so the time of arrival is used")
        return True
