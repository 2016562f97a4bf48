from fractions import Fraction

import numpy as np
import pytest
from helpers import block, random

from flowbci.engine import Epochs, Event
from flowbci.testing import feed


def test_cca_scores_are_canonical_correlations_and_survive_a_flat_channel():
    time, eeg = np.arange(500) / 250, random(3, 500)
    eeg[0] += np.sin(2 * np.pi * 17 * time + 1)
    sines = np.array([f(2 * np.pi * n * 17 * time) for f in (np.sin, np.cos) for n in (1, 2)])
    c = np.cov(eeg, sines)
    product = np.linalg.solve(c[:3, :3], c[:3, 3:]) @ np.linalg.solve(c[3:, 3:], c[3:, :3])
    spec = Epochs(("a", "b", "c", "flat"), "", Fraction(250), 0, 500)
    epoch = Event(Fraction(0), "x", np.r_[eeg, np.full((1, 500), 7)])
    (decision,) = feed(
        block("cca_classifier", classes={"x": 13, "y": 17}, halves=False),
        (spec, [epoch]),
        duration=1,
    )
    assert (decision.label, decision.value["truth"]) == ("y", "x")
    assert decision.value["scores"]["y"] == pytest.approx(
        np.linalg.eigvals(product).real.max() ** 0.5
    )
