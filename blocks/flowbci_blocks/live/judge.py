"""What is wrong with a live stream's values: sample by sample, and in their size."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from flowbci.engine import Array
from flowbci.engine.marks import Causes, latest_valid
from flowbci.engine.rules import Cause
from flowbci.recording.electrodes import Detector, Thresholds

Judged = tuple[Array, Causes]

_PLAUSIBLE_MICROVOLTS = 1e-3, 1e5  # for the typical channel's swing
_VOLTS_BELOW = 0.01  # 10 mV if they are volts; as uV or mV, less than any electrode's noise


class Judge:
    """Give it every sample once, in order."""

    def __init__(self, width: int) -> None:
        self._good, self.not_finite = np.zeros((1, width)), 0
        self._detector: Detector | None = None

    def watch(self, rate: Fraction, electrodes: Sequence[bool], thresholds: Thresholds) -> None:
        self._detector = Detector(rate, electrodes, thresholds) if any(electrodes) else None

    def __call__(self, values: Array, filled: bool = False) -> Judged:
        """Finite values, and their causes. A filled gap is level, but no flat electrode."""
        if self._detector and not filled:
            causes = self._detector(values)
        else:
            causes = np.full(values.shape, Cause.FILLED_IN * filled, np.uint8)
        if not math.isfinite(values.sum()):
            bad = ~np.isfinite(values)
            values = latest_valid(values, bad, self._good)
            if not filled:
                causes[bad] = Cause.NOT_FINITE
                self.not_finite += int(bad.any(1).sum())
        self._good = values[-1:]
        return values, causes


def doubt_about_unit(first: Array, unit: str, electrodes: Sequence[bool], block: str) -> str | None:
    """What the size of a stream's first second says against its unit."""
    judged = first[:, np.array(electrodes) if any(electrodes) else slice(None)]
    swings = np.fmax.reduce(judged) - np.fmin.reduce(judged)
    if not len(swings := swings[np.isfinite(swings) & (swings > 0)]):
        return None
    swing, (least, most) = float(np.median(swings)), _PLAUSIBLE_MICROVOLTS
    if any(electrodes) and unit in ("", "uV") and swing < _VOLTS_BELOW:
        option = "`unit: V`" if "/" in block else f"`unit: V` (--set {block}.unit=V)"
        return f"channels swing by only {swing:.3g}, so these look like volts; set {option}"
    if unit == "uV" and not least < swing < most:
        return f"channels swing by {swing:.3g} uV, so the stream's unit looks wrong; set `unit`"
    return None
