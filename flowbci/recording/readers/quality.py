"""What one pass over a recording shows of each channel as a whole."""

from collections.abc import Iterable, Sequence

import numpy as np

from flowbci.engine.ports import Array
from flowbci.errors import listed
from flowbci.units import show_time

HIGHEST_LEVEL = 999  # uV; an electrode that only ever rests beyond this is on its rails
_LEAST_FLAT_SECONDS = 0.5
_LEAST_FLAT_SAMPLES = 32
_LEAST_RAILED_SHARE = 0.002
_LEAST_RAILED_SAMPLES = 10
_NEAR_LIMIT = 0.001  # of the converter's range
_LIVELY, _AMONG = 8, 32  # changes among so many steps: more than a schedule makes
_MOST_LEVELS = 3  # of a line that is switched faster than that, as by a flicker


class Survey:
    """Running figures for each channel."""

    def __init__(self, width: int) -> None:
        self.samples = 0
        self.extremes = np.full((2, width), np.nan)  # lowest, highest
        self.stuck = np.zeros((2, width), int)  # samples that repeat an extreme
        self.first = np.full(width, np.nan)  # the first value that is not missing
        self.missing = np.zeros(width, int)
        self.first_missing: dict[int, tuple[int, str]] = {}  # as a sample, and in words
        self.longest_flat = np.zeros(width, int)
        self.flat_from = np.zeros(width, int)  # the sample at which that stretch begins
        self.lively = np.zeros(width, bool)
        self.levels: dict[int, set[float]] = {n: set() for n in range(width)}  # while they are few
        self._recent = np.full((_AMONG + 1, width), np.nan)
        self._flat = np.zeros(width, int)
        self._last = np.full(width, np.nan)

    @classmethod
    def of(cls, blocks: Iterable[Array], width: int) -> "Survey":
        survey = cls(width)
        for block in blocks:
            survey.add(block)
        return survey

    def add(self, block: Array, lines: Sequence[int] | None = None) -> None:
        """Take the next samples, and the lines that they are on if the file is text."""
        if not block.size:
            return
        present = np.isfinite(block)
        if not present.all():
            block = np.where(present, block, np.nan)
            self.missing += (~present).sum(axis=0)
            for channel in np.flatnonzero(~present.all(axis=0)).tolist():
                row = int(present[:, channel].argmin())
                place = f"on line {lines[row]}" if lines else f"at sample {self.samples + row + 1}"
                self.first_missing.setdefault(channel, (self.samples + row, place))
        earliest = block[present.argmax(axis=0), np.arange(block.shape[1])]
        self.first = np.where(np.isnan(self.first), earliest, self.first)
        repeats = np.vstack([block[0] == self._last, block[1:] == block[:-1]])
        for side, outermost in enumerate((np.fmin, np.fmax)):
            extreme = outermost(self.extremes[side], outermost.reduce(block, axis=0))
            self.stuck[side, extreme != self.extremes[side]] = 0
            self.stuck[side] += (repeats & (block == extreme)).sum(axis=0)
            self.extremes[side] = extreme
        self._follow_flat_runs(repeats)
        self._follow_changes(block)
        self._last = block[-1].copy()
        self.samples += len(block)

    def _follow_changes(self, block: Array) -> None:
        if len(calm := np.flatnonzero(~self.lively)):
            rows = np.vstack([self._recent[:, calm], block[:, calm]])
            totals = (np.abs(np.diff(rows, axis=0)) > 0).cumsum(0, np.int32)
            self.lively[calm] = (totals[_AMONG:] - totals[:-_AMONG] >= _LIVELY).any(0)
            self._recent[:, calm] = rows[-len(self._recent) :]
        for channel, levels in list(self.levels.items()):
            found = np.unique(block[:, channel])[: _MOST_LEVELS + 1]
            levels.update(found[~np.isnan(found)].tolist())
            if len(levels) > _MOST_LEVELS:
                del self.levels[channel]

    def _follow_flat_runs(self, repeats: np.ndarray) -> None:
        rows = np.arange(len(repeats), dtype=np.int32)[:, None]
        began = np.maximum.accumulate(np.where(repeats, -self._flat, rows), axis=0)
        lengths = rows - began + 1
        longest = lengths.max(axis=0)
        for channel in np.flatnonzero(longest > self.longest_flat):
            self.longest_flat[channel] = longest[channel]
            self.flat_from[channel] = self.samples + began[lengths[:, channel].argmax(), channel]
        self._flat = lengths[-1]

    def _railed_share(
        self, channel: int, limits: tuple[float, float] | None, scale: float
    ) -> float:
        extremes, stuck = self.extremes[:, channel], self.stuck[:, channel]
        if extremes[0] == extremes[1] and abs(extremes[0]) * scale > HIGHEST_LEVEL:
            return 1.0
        if limits is None:
            stuck = stuck * (extremes != 0)  # zeros are padding
        else:
            margin = _NEAR_LIMIT * (limits[1] - limits[0])
            at_limit = np.abs(extremes[:, None] - limits).min(axis=1) <= margin
            if extremes[0] == extremes[1]:
                return float(at_limit[0])
            stuck = stuck * at_limit
        # A square wave or a digital line lives at its extremes, and is not clipped.
        two_levels = self.stuck[:, channel].sum() > 0.8 * self.samples and stuck.all()
        if extremes[0] == extremes[1] or two_levels or stuck.sum() < _LEAST_RAILED_SAMPLES:
            return 0.0
        return float(stuck.sum() / self.samples)

    def notes(
        self, channels: Iterable[tuple[int, str, tuple[float, float] | None, float]], rate: float
    ) -> list[str]:
        """What is wrong with the channels, each given as its column, label, limits and uV
        per unit."""
        railed, flat, paused = [], [], {}
        for channel, label, limits, scale in channels:
            longest = int(self.longest_flat[channel])
            if (share := self._railed_share(channel, limits, scale)) >= _LEAST_RAILED_SHARE:
                railed.append(f"{label} ({100 * share:.3g} %)")
            elif self.samples > 1 and self.extremes[0, channel] == self.extremes[1, channel]:
                flat.append(label)
            elif rate and longest >= max(_LEAST_FLAT_SAMPLES, _LEAST_FLAT_SECONDS * rate):
                paused[label] = longest / rate, self.flat_from[channel] / rate
        notes = []
        if railed:
            notes.append(f"railed channels, stuck at the end of their range: {listed(railed)}")
        if flat:
            notes.append(f"flat channels, with one value throughout: {listed(flat)}")
        if paused:
            length, start = map(show_time, max(paused.values()))
            notes.append(f"channels flat for up to {length} (from {start}): {listed(paused)}")
        return notes
