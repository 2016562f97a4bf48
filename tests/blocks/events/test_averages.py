from fractions import Fraction

import numpy as np
import pytest
import scipy
from helpers import block, random
from made_up_epochs import SPEC, epochs

from flowbci.engine import Event, Events
from flowbci.testing import feed


def test_rejection_averaging_by_stage_and_the_measures():
    wave = np.interp(SPEC.times, [0.15, 0.2, 0.3, 0.4], [0, -2, 6, 0]) * np.ones((2, 1))
    noise, blink = random(2, 150), np.where(SPEC.times < 0, -80, 0) * [[0], [1]]
    given = [wave + noise, wave + blink, wave - noise, 2 * wave]
    reject = block("reject_epochs")
    kept = feed(reject, epochs(*(("target/row/1", x) for x in given)), duration=4)
    assert reject.metrics() == {"reject_epochs": 0.25}
    stages = [Event(Fraction(t), "start/run", {"stage": s}) for t, s in ((0, "pre"), (2.5, "post"))]
    averages = feed(block("average_epochs"), (SPEC, kept), (Events(), stages), duration=4)
    feed(measures := block("erp_measures"), (SPEC, averages), duration=4)
    found = {key.removeprefix("erp_measures_"): v for key, v in measures.metrics().items()}
    assert found["peak_to_peak"] == pytest.approx({"target/pre": 8, "target/post": 16})
    assert found["latency_ms"]["target/pre"] == pytest.approx(300)
    # The three straight pieces integrate to 1/15, 14/15 and 18/15.
    assert found["mean_square"]["target/pre"] == pytest.approx(33 / 15 / 0.4, rel=0.01)


def test_epoch_power_is_the_integral_of_scipys_periodogram():
    x = random(6, 2, 150)
    power = block("epoch_power", band=[7, 12], window=[0, 0.15], labels="n*")
    feed(power, epochs(*zip("nntntn", x, strict=True)), (None, None), duration=6)
    hertz, density = scipy.signal.periodogram(x[[0, 1, 3, 5], :, 30:60], 200, nfft=20_000)
    expected = 5 * density[..., (hertz >= 7) & (hertz <= 12)].mean()
    assert power.metrics()["epoch_power"] == pytest.approx(expected, rel=0.002)
