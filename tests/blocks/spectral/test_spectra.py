from fractions import Fraction

import numpy as np
import pytest
from helpers import block, close, graph, random
from scipy import signal as sp

from flowbci.engine import Grid, Signal
from flowbci.testing import feed, signal
from flowbci_blocks.spectral.lock_in import LockIn

EEG = signal(500, ["EEG Cz", "Pz..", "Oz"], "uV"), random(2000, 3)


@pytest.mark.parametrize(
    ("params", "options"),
    [
        ({"segment": "250 ms"}, {"nperseg": 125}),
        (
            {"segment": 0.2, "overlap": 0.1, "window": "hamming"},
            {"nperseg": 100, "noverlap": 10, "window": "hamming"},
        ),
        ({"detrend": "linear", "pad_to": 2}, {"nperseg": 500, "detrend": "linear", "nfft": 1000}),
        ({"detrend": "none", "symmetric": True}, {"window": np.hanning(500), "detrend": False}),
    ],
)
def test_pwelch_equals_scipy(params, options):
    buffer = block("buffer", length=1)
    windows, spec = feed(buffer, (EEG[0], EEG[1] + 3)), buffer.setup(EEG[0])
    welch = block("pwelch", **params)
    hertz, expected = sp.welch(windows, 500, **options)
    close(feed(welch, (spec, windows)), expected, 1e-12)
    close(welch.setup(spec).frequencies, hertz)


def test_band_power_of_a_sine_is_half_its_squared_amplitude():
    result = graph(
        {
            "sine": {"type": "wave", "frequency": 20, "amplitude": 3, "unit": "uV"},
            "window": {"type": "buffer", "length": 1, "in": "sine"},
            "psd": {"type": "pwelch", "in": "window"},
            "edges": {"type": "band_power", "band": [19, 21], "in": "psd"},
        },
        ["edges"],
    ).run(duration=3)
    close(result["edges"], [4.5] * 3)
    assert result.specs["edges"].unit == "uV^2"


@pytest.mark.parametrize("rate", [100, 256, 1000])
def test_the_lock_in_finds_amplitude_and_phase_despite_an_offset(rate):
    spec = Signal(Grid(Fraction(rate), Fraction(3, 100)))
    wave = 500 + 2 * np.cos(2 * np.pi * 17 * spec.grid.times(0, rate) + 0.7)
    amplitude, phasor = feed(LockIn(frequency=17), (spec, wave))
    close(amplitude, np.full(17, 2))
    close(phasor, np.tile([2 * np.cos(0.7), 2 * np.sin(0.7)], (17, 1)))
