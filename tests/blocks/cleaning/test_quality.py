from fractions import Fraction

import numpy as np
from helpers import block, close, random

from flowbci.engine import Grid, Window
from flowbci.testing import feed, signal


def test_quality_names_each_fault_and_the_gate_keeps_it_out():
    good, time = 10 * random(500), np.arange(500) / 250
    rows = np.array(
        [good, 0 * good, good + 500 * (time > 1), good + 60 * np.sin(100 * np.pi * time), -good]
    )
    windows = Window(Grid(Fraction(1)), ("Cz",), length=500, sample_rate=Fraction(250)), rows
    quality, warnings = block("signal_quality", warn_after=3), []
    quality.context.warn = lambda label, message: warnings.append(message)
    judged = feed(quality, windows)
    assert judged[:, 0].tolist() == [1, 0, 0, 0, 1] and "at Cz is mostly mains hum" in warnings[0]
    close(
        feed(block("artefact_gate"), windows, (signal(1), judged))[0],
        [good, good, good, good, -good],
    )
