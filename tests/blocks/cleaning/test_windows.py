from fractions import Fraction

import numpy as np
import scipy
from helpers import block, close, random

from flowbci.engine import Grid, Window
from flowbci.testing import feed

TIME = np.arange(1000) / 250


def through(kind, windows, **params):
    labels = tuple(map(str, range(windows.shape[1])))
    spec = Window(Grid(Fraction(1)), labels, length=windows.shape[2], sample_rate=Fraction(250))
    return feed(block(kind, **params), (spec, windows))


def test_zero_phase_keeps_a_sine_in_place_and_a_flat_channel_flat():
    wanted = np.sin(2 * np.pi * 12 * TIME)
    x = np.array([[wanted + 900 + np.sin(2 * np.pi * 60 * TIME) + 3 * TIME, 0 * TIME + 7.3]])
    (found, flat), *_ = through("zero_phase", x, highpass=4, lowpass=30, order=6)
    close(found[250:750], wanted[250:750], 0.01)
    assert not flat.any()


def test_zero_phase_agrees_with_scipy_away_from_the_edges():
    x = random(1, 1, 5000)
    sections = scipy.signal.cheby1(6, 0.5, [4, 30], "bandpass", fs=250, output="sos")
    found = through("zero_phase", x, band=[4, 30], design="chebyshev1", order=6)
    close(found[..., 2000:3000], scipy.signal.sosfiltfilt(sections, x)[..., 2000:3000], 1e-3)


def test_despike_draws_a_line_through_a_spike():
    x = TIME.copy()
    x[400:403] = 500
    close(through("despike", x[None, None]), TIME)


def test_intact_sees_padding_and_filled_gaps_but_passes_a_dead_channel():
    x = random(5, 2, 250)
    x[1, :, 225:] = 4.2
    x[2, :, 100:140] = np.linspace([1, 2], [5, -3], 40).T
    x[3, 0] = 0
    x[4, :, 100:124] = 0
    assert through("intact", x)[:, 0].tolist() == [1, 0, 0, 1, 1]
