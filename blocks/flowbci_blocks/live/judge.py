"""What is wrong with a live stream's values: sample by sample, and in their size."""

import math
from collections import deque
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
_RECENT, _LEAP = 9, 10  # rows; and times the largest of their steps
_HISTORY = 64  # rows beyond its reach: more than the detector remembers


class _Screened:
    """A detector that is spared plainly lively chunks, which would cost a live loop a fifth of
    its delay. It catches up when it is needed, and gives the same answers."""

    def __init__(self, rate: Fraction, electrodes: Sequence[bool], thresholds: Thresholds) -> None:
        self._detector, self._thresholds = Detector(rate, electrodes, thresholds), thresholds
        self._columns = slice(None) if all(electrodes) else np.flatnonzero(electrodes)
        self._recent = np.full((_RECENT, sum(electrodes)), np.nan)
        self._unseen: deque[Array] = deque()
        self._rows = 0

    def __call__(self, values: Array) -> Causes:
        self._unseen.append(values)
        if self._lively(values[:, self._columns]):
            self._rows += len(values)
            while self._rows - len(self._unseen[0]) >= self._detector.reach + _HISTORY:
                self._rows -= len(self._unseen.popleft())
            return np.zeros(values.shape, np.uint8)
        rows, self._unseen, self._rows = np.concatenate(self._unseen), deque(), 0
        return self._detector(rows)[-len(values) :]

    def _lively(self, values: Array) -> bool:
        rows, rail = np.concatenate([self._recent, values]), self._thresholds.rail
        steps, self._recent = np.abs(rows[1:] - rows[:-1]), rows[-_RECENT:]
        return bool(
            steps.min() > self._thresholds.flat_within
            and (steps[-1] / steps[-_RECENT:-1].max(0)).max() < _LEAP
            and (rail is None or np.abs(values).max() < rail)
        )


class Judge:
    """Give it every sample once, in order."""

    def __init__(self, width: int) -> None:
        self._good, self.not_finite = np.zeros((1, width)), 0
        self._detector: _Screened | None = None

    def watch(self, rate: Fraction, electrodes: Sequence[bool], thresholds: Thresholds) -> None:
        self._detector = _Screened(rate, electrodes, thresholds) if any(electrodes) else None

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
