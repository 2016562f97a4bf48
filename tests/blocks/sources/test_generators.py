from fractions import Fraction

import numpy as np
import pytest
from helpers import block, close
from scipy import signal as sp

from flowbci.testing import feed


def test_waves_equal_scipy():
    turns = 7.3 * np.arange(1000) / 1000 + 0.1234
    shapes = {
        "sine": np.sin,
        "square": sp.square,
        "sawtooth": sp.sawtooth,
        "triangle": lambda angle: sp.sawtooth(angle, 0.5),
    }
    for shape, function in shapes.items():
        wave = block("wave", shape=shape, frequency=7.3, phase=0.1234 * 360, amplitude=2, offset=1)
        close(feed(wave, duration=1), 1 + 2 * function(2 * np.pi * turns))


def test_steps_and_schedules_change_on_the_exact_sample():
    step = feed(block("step", at=0.07, rate=100), duration=0.1)
    assert step[:, 0].tolist() == [0] * 7 + [1] * 3
    repeated = block("schedule", points=[[0, 1], ["100 ms", 2]], repeat=0.3, rate=10)
    assert feed(repeated, duration=300)[:, 0].tolist() == [1, 2, 2] * 1000
    events = feed(block("markers", at=[[0.1, 5]], repeat=1), duration=2.1)
    assert [(event.time, event.label) for event in events] == [
        (Fraction(1, 10), "5"),
        (Fraction(11, 10), "5"),
    ]


@pytest.mark.parametrize(("color", "slope"), [("white", 0), ("pink", -1)])
def test_noise_has_its_level_and_slope(color, slope):
    x = feed(block("noise", color=color, sd=3, channels=4), duration=200)
    hertz, density = sp.welch(x, 1000, nperseg=4000, axis=0)
    used = (hertz >= 1) & (hertz <= 200)
    assert np.polyfit(np.log(hertz[used]), np.log(density[used].mean(1)), 1)[0] == pytest.approx(
        slope, abs=0.05
    )
    assert x.std() == pytest.approx(3, rel=0.05)
    assert abs(np.corrcoef(np.diff(x.T))[0, 1]) < 0.02


def test_shuffle_shows_every_value_once_a_round():
    rounds = feed(block("shuffle", values=list(range(6)), rate=1), duration=30).reshape(5, 6)
    assert (np.sort(rounds) == np.arange(6)).all() and len({*map(tuple, rounds)}) > 1
