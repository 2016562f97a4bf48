"""TBF, FBF and the extrapolated envelope."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Band,
    Block,
    Duration,
    InputError,
    Label,
    Numbers,
    Rate,
    Rule,
    Signal,
    Window,
    param,
)
from flowbci.errors import listed
from flowbci.units import show_rate
from flowbci_blocks.channels.spatial import mix, mixed_marks, weights_by_label
from flowbci_blocks.checks import below_nyquist
from flowbci_blocks.filters.sections import Sections

_HIGHEST_SHARE = 0.45  # of the sampling rate, for the top of TBF's band


def tbf_band(frequency: float) -> list[float]:
    """The published 1 to 100 Hz, widened for a flicker that would not fit in it."""
    return [min(1.0, frequency / 4), max(100.0, 2.5 * frequency)]


def tbf_filter(band: list[float], rate: Fraction, first_sample: Array) -> Sections:
    """TBF's band-pass, settled on the first sample so that an electrode's offset does not ring."""
    edges = band[0], min(band[1], _HIGHEST_SHARE * float(rate))
    sections = Sections(
        scipy.signal.butter(2, edges, "bandpass", fs=float(rate), output="sos"), len(first_sample)
    )
    sections.settle(first_sample)
    return sections


def check_tbf_band(band: list[float], rate: Fraction) -> None:
    if not 0 < band[0] < _HIGHEST_SHARE * rate:
        raise InputError(
            f"the band must begin above 0 and below {show_rate(_HIGHEST_SHARE * rate)}", "band"
        )


class Tbf(Block, name="tbf"):
    """Time best fit: the weighted sum of band-passed EEG channels that best follows the flicker.

    The weights apply to the channels as they come, so they include the z-scoring.
    """

    weights: dict[Label, float] | None = param(
        None,
        "Weights by channel label, as in a fitted model. One channel needs none.",
        min_length=1,
    )
    fallback: Label | None = param(None, "The one channel to use if there are no weights.")
    band: Band = param(
        [1, 100], "The band-pass; its top is kept under the Nyquist frequency.", unit="Hz"
    )

    def setup(self, x: Signal) -> Signal:
        check_tbf_band(self.band, x.rate)
        weights = self.weights
        if not weights and self.fallback and len(x.channels) > 1:
            weights = {self.fallback: 1.0}
            self.notes.append(f"there are no weights, so TBF is {self.fallback} alone")
        if not weights and len(x.channels) > 1:
            message = f"needed to combine {listed(x.channels)}; `flowbci identify` finds them"
            raise InputError(message, "weights")
        row = weights_by_label(weights, x.channels, "weights") if weights else np.ones(1)
        self._weights, self._rate = row[None], x.rate
        self.on_invalid = Rule("held", self._weights)
        return replace(x, channels=("tbf",), unit="")

    def reset(self) -> None:
        self._filter: Sections | None = None
        if self.may_be_invalid:
            ring = tbf_filter(self.band, self._rate, np.zeros(1)).ring_time(self._rate)
            self.on_invalid = Rule("held", self._weights, ring)

    def step(self, x: Array) -> Array:
        summed = mix(x, self._weights)  # both steps are linear, and this order filters one channel
        if self._filter is None and len(x):
            self._filter = tbf_filter(self.band, self._rate, summed[0])
        return (
            self._filter.across(summed, mixed_marks(self, self._weights))
            if self._filter
            else summed
        )


def density_basis(length: int, rate: Fraction | float, frequencies: list[float]) -> Array:
    """Rows whose squared dot products with a window add up, in pairs, to its one-sided density
    at each frequency: one symmetric Hamming segment, mean removed."""
    taper = np.hamming(length)
    waves = taper * np.exp(2j * np.pi * np.outer(frequencies, np.arange(length)) / float(rate))
    waves -= waves.mean(1, keepdims=True)
    return np.stack([waves.real, waves.imag], 1) * np.sqrt(2 / (float(rate) * taper @ taper))


def densities(windows: Array, basis: Array) -> Array:
    """(..., length) windows to (..., frequencies) densities."""
    parts = np.vecdot(windows[..., None, None, :], basis)
    return parts[..., 0] ** 2 + parts[..., 1] ** 2


class Fbf(Block, name="fbf"):
    """Frequency best fit: a window's power spectral density at the flicker frequency, or a
    weighted sum over its harmonics. One symmetric Hamming segment, mean removed."""

    inputs = {"in": Window}
    on_invalid = BY_CHANNEL
    frequency: Rate = param(20, "The flicker frequency. It need not fall on a bin.")
    weights: Numbers = param(
        1, "The weight of each harmonic, from the fundamental up.", max_length=16
    )

    def setup(self, x: Window) -> Signal:
        below_nyquist(self.frequency, x.sample_rate, "frequency")
        below_nyquist(self.frequency * len(self.weights), x.sample_rate, "weights")
        harmonics = [float(self.frequency * (n + 1)) for n in range(len(self.weights))]
        self._basis, self._weights = (
            density_basis(x.length, x.sample_rate, harmonics),
            np.array(self.weights),
        )
        return Signal(x.grid, ("fbf",) if len(x.channels) == 1 else x.channels)

    def step(self, x: Array) -> Array:
        return np.vecdot(densities(np.ascontiguousarray(x), self._basis), self._weights)


class PeakExtrapolation(Block, name="peak_extrapolation"):
    """The line through a window's last two local maxima, read off `lead` after its newest sample.

    With one maximum it gives that one, and with none 0.
    """

    inputs = {"in": Window}
    on_invalid = BY_CHANNEL
    lead: Duration = param(0, "How far ahead to extrapolate.", tunable=True)

    def setup(self, x: Window) -> Signal:
        self._input = x
        self.retune()
        return Signal(x.grid, x.channels, x.unit)

    def retune(self) -> None:
        self._target = float(self._input.length - 1 + self.lead * self._input.sample_rate)

    def step(self, x: Array) -> Array:
        rows = x.reshape(-1, self._input.length)
        return np.array([self._extrapolated(row) for row in rows]).reshape(x.shape[:2])

    def _extrapolated(self, row: Array) -> float:
        rising = row[1:] > row[:-1]
        peaks = (rising[:-1] > rising[1:]).nonzero()[0][-2:].tolist()
        if len(peaks) < 2:
            return row.item(peaks[0] + 1) if peaks else 0.0
        before, last = peaks[0] + 1, peaks[1] + 1
        slope = (row.item(last) - row.item(before)) / (last - before)
        return row.item(last) + slope * (self._target - last)
