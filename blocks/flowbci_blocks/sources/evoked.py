"""A simulated response to markers."""

from typing import Annotated

import numpy as np
from pydantic import Field

from flowbci.engine import (
    Array,
    Duration,
    Event,
    Events,
    InputError,
    Labels,
    Signal,
    matches,
    param,
)
from flowbci_blocks.sources.generators import Generator

_Peak = Annotated[tuple[Duration, Duration, float], Field(strict=False)]
_WIDTHS = 5  # a Gaussian has died away this many SDs after its peak


class Evoked(Generator, name="evoked"):
    """A model evoked potential after each of some markers: Gaussian peaks, which add up where
    responses overlap. It keeps to a marker's true time, also if the marker comes late."""

    inputs = {"in": Events}
    labels: Labels | None = param(
        None, "The markers that evoke it; * stands for any text. By default all."
    )
    peaks: list[_Peak] = param(
        [["300 ms", "60 ms", 1]], "The latency, SD and height of each peak.", min_length=1
    )
    size: float = param(1, "A factor on all the heights.", tunable=True)
    jitter: Duration = param(0, "The SD of the latency from one response to the next.")

    def setup(self, markers: Events) -> Signal:
        if not all(width for _, width, _ in self.peaks):
            raise InputError("a peak's SD must be above 0", "peaks")
        self._peaks = np.array(self.peaks, dtype=np.float64)
        longest = max(latency + _WIDTHS * width for latency, width, _ in self.peaks)
        self._length = longest + 3 * self.jitter
        return self.signal(("value",))

    def reset(self) -> None:
        super().reset()
        self._random = self.random()
        self._responses: list[tuple[int, Array]] = []  # each from its first sample

    def push(self, markers: list[Event]) -> None:
        for marker in markers:
            if self.labels and not matches(marker.label, self.labels):
                continue
            first = self.grid.count(max(marker.time, marker.due))
            count = max(0, self.grid.count(marker.time + self._length) - first)
            onset = float(marker.time) + float(self.jitter) * self._random.standard_normal()
            latency, width, height = self._peaks.T
            away = (self.grid.times(first, count)[:, None] - onset - latency) / width
            self._responses.append((first, self.size * np.vecdot(np.exp(-(away**2) / 2), height)))

    def pull(self, count: int) -> Array:
        output, start = np.zeros((count, 1)), self.position
        self.position += count
        for first, wave in self._responses:
            low, high = max(first, start), min(first + len(wave), self.position)
            if low < high:
                output[low - start : high - start, 0] += wave[low - first : high - first]
        self._responses = [(at, w) for at, w in self._responses if at + len(w) > self.position]
        return output
