import math
from collections.abc import Sequence

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    REQUIRED,
    Array,
    Band,
    Block,
    InputError,
    Signal,
    Spectrum,
    param,
)
from flowbci.units import exact, show_rate


def bins_in(band: Sequence[float], spectrum: Spectrum, parameter: str) -> slice:
    """The bins inside a band, edges included."""
    low, high = (exact(edge) / spectrum.resolution for edge in band)
    if high > spectrum.bins - 0.5:
        highest = show_rate((spectrum.bins - 1) * spectrum.resolution)
        message = f"{show_rate(band[1])} is above the spectrum's highest bin, {highest}"
        raise InputError(f"{message} (the Nyquist frequency, half the sampling rate)", parameter)
    if math.ceil(low) > high:
        raise InputError(
            f"no bin lies between {band[0]:g} and {band[1]:g} Hz, because bins are "
            f"{show_rate(spectrum.resolution)} apart. Widen the band or lengthen the segment",
            parameter,
        )
    return slice(math.ceil(low), math.floor(high) + 1)


class BandPower(Block, name="band_power"):
    """The sum of the bins inside a band, edges included, times the bin width."""

    inputs = {"in": Spectrum}
    on_invalid = BY_CHANNEL
    band: Band = param(REQUIRED, "The band, such as [8, 12].", unit="Hz", tunable=True)

    def setup(self, x: Spectrum) -> Signal:
        self._input, self._width = x, float(x.resolution)
        self.retune()
        return Signal(x.grid, x.channels, x.unit.removesuffix("/Hz"))

    def retune(self) -> None:
        self._bins = bins_in(self.band, self._input, "band")

    def step(self, x: Array) -> Array:
        return np.add.reduce(np.ascontiguousarray(x[..., self._bins]), -1) * self._width
