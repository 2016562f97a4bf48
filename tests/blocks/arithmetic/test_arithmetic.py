import numpy as np
import pytest
from helpers import block, close, random

from flowbci import InputError
from flowbci.testing import feed, signal

EEG = signal(500, ["EEG Cz", "Pz..", "Oz"], "uV"), random(2000, 3)


def test_arithmetic_and_logic():
    one, x = (signal(500), random(2000, 1, seed=1)), EEG[1]
    y, unwired = one[1], (None, None)
    close(feed(block("subtract"), EEG, one, one), x - 2 * y)
    close(feed(block("divide"), EEG, one), x / y)
    close(feed(block("maximum"), one, EEG), np.maximum(x, y))
    close(feed(block("gain", gain=[1, 2, 3], offset=1), EEG), x * [1, 2, 3] + 1)
    close(feed(block("limit", min=-1, max=0.5), EEG), x.clip(-1, 0.5))
    close(feed(block("function", function="db"), (EEG[0], x**2)), 20 * np.log10(abs(x)))
    close(feed(block("compare", test="below"), EEG, one), (x < y) * 1.0)
    close(feed(block("switch", otherwise=7), one, EEG, unwired), np.where(y > 0, x, 7))
    with pytest.raises(InputError, match="same number of channels"):
        block("add").setup(EEG[0], signal(500, 2))
