import numpy as np
import pytest
from helpers import graph
from scipy import signal as sp
from scipy.io import wavfile


def test_our_music_is_tuneful_and_loops_without_a_click(tmp_path):
    blocks = {
        "music": {"type": "music", "volume": 1},
        "out": {"type": "wav_sink", "path": tmp_path / "a.wav", "in": "music"},
    }
    graph(blocks).run(duration=27)
    rate, sound = wavfile.read(tmp_path / "a.wav")
    hertz, power = sp.welch(sound[:, 0], rate, nperseg=rate)
    semitones = 12 * np.log2(hertz[power.argmax()] / 440)
    assert semitones == pytest.approx(round(semitones), abs=0.05)
    assert np.abs(np.diff(sound[:, 0] / np.abs(sound).max(), 2)).max() < 0.05
