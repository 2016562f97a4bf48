"""Cleaning inside a window, where a method may look ahead."""

from typing import Literal

import numpy as np
import scipy

from flowbci.engine import (
    BY_CHANNEL,
    NEVER_MARKED,
    Array,
    Band,
    Block,
    Duration,
    Frequency,
    InputError,
    Sampled,
    Signal,
    Window,
    param,
)
from flowbci_blocks.filters.filter import Filter

_ROUNDING = 1e-12


class ZeroPhase(Block, name="zero_phase"):
    """Filter each window forwards and backwards, so that nothing in it is delayed.

    Any of band, highpass and lowpass apply in series. The two passes square the response.
    """

    inputs = {"in": Window}
    outputs = {"out": Window}
    on_invalid = BY_CHANNEL
    band: Band | None = param(None, "Pass this band.", unit="Hz")
    highpass: Frequency | None = param(None, "Pass what lies above.", unit="Hz")
    lowpass: Frequency | None = param(None, "Pass what lies below.", unit="Hz")
    design: Literal["butterworth", "chebyshev1"] = param("butterworth", "The family.")
    order: int = param(4, "The order of each, as given to scipy.signal.butter.", ge=1, le=24)
    ripple: float = param(0.5, "Pass-band ripple of chebyshev1.", unit="dB", gt=0, le=20)

    def setup(self, x: Window) -> Window:
        self._stages = [
            Filter(design=self.design, order=self.order, ripple=self.ripple, **{key: edges})
            for key in ("band", "highpass", "lowpass")
            if (edges := getattr(self, key)) is not None
        ]
        if not self._stages:
            raise InputError("give at least one of band, highpass and lowpass")
        for stage in self._stages:
            stage.setup(x.content)
        return x

    def reset(self) -> None:
        self._sections = np.concatenate([stage.coefficients() for stage in self._stages])

    def step(self, x: Array) -> Array:
        if not len(x):
            return x
        if self.band or self.highpass:  # else a flat channel would leave rounding noise
            x = x - x[..., :1]
        return scipy.signal.sosfiltfilt(self._sections, x, padlen=x.shape[-1] - 1)


class Despike(Block, name="despike"):
    """Replace the samples far from a window's mean by a line between their neighbours."""

    inputs = {"in": Window}
    outputs = {"out": Window}
    on_invalid = BY_CHANNEL
    limit: float = param(3, "How far is far, in SDs of that window and channel.", ge=1)

    def step(self, x: Array) -> Array:
        mended, times = np.array(x, order="C"), np.arange(x.shape[-1])
        for row in mended.reshape(-1, len(times)):
            far = np.abs(row - row.mean()) > self.limit * row.std()
            if far.any() and not far.all():
                row[far] = np.interp(times[far], times[~far], row[~far])
        return mended


def has_dropout(window: Array, length: int) -> bool:
    """Whether all channels run straight together for so many samples."""
    rounding = _ROUNDING * np.abs(window).max(1, keepdims=True)
    bends = np.flatnonzero((np.abs(np.diff(window, 2)) > rounding).any(0))
    return bool(np.diff(bends, prepend=-1, append=window.shape[1] - 2).max() + 1 >= length)


class Intact(Block, name="intact"):
    """The marks of invalid data as a signal: 1 where the input is valid, and 0 where it is not.

    A window also counts as invalid if its valid channels all run straight for a stretch, as in
    padding or in a gap that another program filled. For that, put it before any filter.
    """

    inputs = {"in": Sampled}
    on_invalid = NEVER_MARKED
    needs: Literal["any", "all", "each"] = param(
        "any", "Give 1 if any channel is valid, only if all are, or a value for each channel."
    )
    length: Duration = param("100 ms", "The shortest straight stretch that counts.")

    def setup(self, x: Sampled) -> Signal:
        self._length = max(4, round(self.length * x.sample_rate)) if isinstance(x, Window) else 0
        if self._length > x.shape[-1]:
            raise InputError("is longer than the window", "length")
        return Signal(x.grid, x.channels if self.needs == "each" else ("intact",))

    def step(self, x: Array) -> Array:
        valid = ~self.invalid_input(0, x)
        for window, channels in zip(x, valid, strict=True) if self._length else ():
            channels &= not has_dropout(window[channels], self._length)
        if self.needs != "each":
            valid = (np.any if self.needs == "any" else np.all)(valid, 1, keepdims=True)
        return valid.astype(np.float64)
