"""Lost packets, from a board's counter.

No description says how a board counts: by one or by two, each sample or each packet, up to 255 or
beyond, or not at all. So that is learnt from the counter itself, and used only if it is regular.
"""

import math
from collections import Counter, deque

_SEEN, _LEAST_SEEN, _AGREEING = 32, 8, 0.75
_UNSTAMPED_S = 0.5  # a longer loss must show in the time stamps too


class PacketCounter:
    def __init__(self, period: float) -> None:
        self._period = period
        self._value, self._stamp, self._repeats = math.nan, 0.0, 0
        self._lowest, self._highest = math.inf, -math.inf
        self._changes: deque[tuple[float, int]] = deque(maxlen=_SEEN)
        self._usual: tuple[float, int] | None = None  # a packet's step, and its samples

    @property
    def _modulus(self) -> int:
        return 2**8 if self._highest < 2**8 else 2**16 if self._highest < 2**16 else 2**32

    @property
    def cycle(self) -> int:
        """After how many samples it repeats; 0 if it cannot be trusted."""
        return round(self._modulus / self._usual[0] * self._usual[1]) if self._usual else 0

    def lost_before(self, value: float, stamp: float) -> int:
        """How many samples are missing between the last one and this."""
        lost = 0
        if value != self._value and math.isfinite(value):
            if math.isfinite(self._value):
                lost = self._changed(value, stamp - self._stamp)
            self._value, self._repeats = value, 0
            self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)
        self._repeats, self._stamp = self._repeats + 1, stamp
        return lost

    def _changed(self, value: float, pause: float) -> int:
        if self._value == self._highest and value <= self._lowest:
            return 0  # it starts again, which not every board does at a power of two
        step = value - self._value
        self._changes.append(change := (step if step > 0 else step % self._modulus, self._repeats))
        if change == self._usual:
            return 0
        ((commonest, times),) = Counter(self._changes).most_common(1)
        regular = times >= max(_LEAST_SEEN, _AGREEING * len(self._changes))
        self._usual = commonest if regular else self._usual
        if not self._usual:
            return 0
        lost = round((change[0] / self._usual[0] - 1) * self._usual[1])
        return lost if 0 < lost * self._period < pause + _UNSTAMPED_S else 0
