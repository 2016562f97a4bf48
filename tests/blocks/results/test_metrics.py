import numpy as np
import pytest
from helpers import block, random

from flowbci.testing import feed, signal


def test_metrics_equal_numpy():
    x = random(10_000) + 5
    expected = {
        "mean": x[500:].mean(),
        "sd": x[500:].std(),
        "range": np.ptp(x[500:]),
        "final": x[-1],
    }
    for measure, value in expected.items():
        metric = block("metric", measure=measure, after=0.5)
        feed(metric, (signal(), x))
        assert metric.metrics() == {"metric": pytest.approx(value, rel=1e-12)}
    metric = block("metric", measure="frequency", last=4)
    feed(metric, (signal(20), 3 + np.sin(2 * np.pi * 1.23 * np.arange(200) / 20)))
    assert metric.metrics()["metric"] == pytest.approx(1.23, abs=0.01)
