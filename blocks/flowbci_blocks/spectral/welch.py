import math
from typing import Literal

import numpy as np
import scipy

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    Duration,
    InputError,
    Spectrum,
    Window,
    param,
)
from flowbci.units import exact, show_time


class Pwelch(Block, name="pwelch"):
    """The one-sided power spectral density of each window, as scipy.signal.welch gives it."""

    inputs = {"in": Window}
    outputs = {"out": Spectrum}
    on_invalid = BY_CHANNEL
    segment: Duration | None = param(None, "The length of a segment. By default the whole window.")
    overlap: float = param(
        0.5, "The share that segments overlap, rounded down to samples.", ge=0, lt=1
    )
    window: Literal["hann", "hamming", "blackman", "bartlett", "flattop", "boxcar"] = param(
        "hann", "The taper of each segment."
    )
    symmetric: bool = param(False, "Use the symmetric taper, as MATLAB does, not the periodic one.")
    detrend: Literal["constant", "linear", "none"] = param(
        "constant", "What to remove from each segment."
    )
    pad_to: Duration | None = param(
        None, "Pad segments with zeros to this length, for closer bins."
    )

    def setup(self, x: Window) -> Spectrum:
        rate = self._rate = x.sample_rate
        length = (
            x.length if self.segment is None else self.in_samples("segment", x.content, least=2)
        )
        if not 2 <= length <= x.length:
            message = f"needs 2 samples or more, within the window of {show_time(x.length / rate)}"
            raise InputError(
                f"{show_time(length / rate)} does not fit: a segment {message}", "segment"
            )
        self._points = (
            length if self.pad_to is None else self.in_samples("pad_to", x.content, least=length)
        )
        hop = length - math.floor(length * exact(self.overlap))
        self._length, self._starts = length, range(0, x.length - length + 1, hop)
        unit = f"{x.unit}^2/Hz" if x.unit else ""
        return Spectrum(
            x.grid, x.channels, unit, bins=self._points // 2 + 1, resolution=rate / self._points
        )

    def reset(self) -> None:
        self._taper = scipy.signal.get_window(self.window, self._length, not self.symmetric)
        energy = float(self._rate) * (self._taper @ self._taper) * len(self._starts)
        self._scale = np.full(self._points // 2 + 1, 1 / energy)
        self._scale[1 : (self._points + 1) // 2] *= (
            2  # all but 0 Hz and Nyquist have a mirror image
        )
        slope = np.arange(self._length) - (self._length - 1) / 2
        self._slope = slope / np.linalg.norm(slope)

    def step(self, x: Array) -> Array:
        segments = np.empty((len(self._starts), *x.shape[:2], self._length))
        for segment, start in zip(segments, self._starts, strict=True):
            segment[:] = x[..., start : start + self._length]
        if self.detrend != "none":
            segments -= np.add.reduce(segments, -1, keepdims=True) / self._length
        if self.detrend == "linear":
            segments -= np.vecdot(segments, self._slope)[..., None] * self._slope
        segments *= self._taper
        squares = np.fft.rfft(segments, self._points).view(np.float64)
        squares *= squares
        total = np.add.reduce(squares, 0)
        return (total[..., ::2] + total[..., 1::2]) * self._scale
