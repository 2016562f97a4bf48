import pytest
from helpers import block, close, random

from flowbci import InputError
from flowbci.testing import feed, signal

EEG = signal(500, ["EEG Cz", "Pz..", "Oz"], "uV"), random(2000, 3)


def test_channel_blocks():
    x = EEG[1]
    close(feed(block("select", channels=["pz", "Cz"]), EEG), x[:, [1, 0]])
    close(feed(block("rereference"), EEG), x - x.mean(1, keepdims=True))
    close(feed(block("rereference", to="Oz"), EEG), x - x[:, 2:])
    close(feed(block("weights", channels={"oz": 2, "Cz": -1}), EEG), 2 * x[:, 2] - x[:, 0])
    close(feed(block("weights", matrix=[[1, 2, 3], [0, 1, 0]]), EEG), x @ [[1, 0], [2, 1], [3, 0]])
    assert block("merge").setup(EEG[0], signal(500, ["Oz"])).channels[2:] == ("Oz", "Oz-2")
    with pytest.raises(InputError, match="Did you mean 'Oz'"):
        block("select", channels="Ozz").setup(EEG[0])
