from collections import deque

import numpy as np

from flowbci.engine import Array, Signal, param
from flowbci_blocks.sources.generators import Generator

# P, Q, R, S and T: the time from the R peak and the width in seconds, and the height.
_WAVES = np.array(
    [
        [-0.18, -0.03, 0.0, 0.03, 0.25],
        [0.025, 0.009, 0.011, 0.009, 0.05],
        [0.12, -0.12, 1.0, -0.22, 0.28],
    ]
)
_REACH_S, _SHORTEST_S = 0.5, 0.3


class EcgModel(Generator, name="ecg_model"):
    """A toy ECG for simulations, whose intervals vary at random and independently."""

    heart_rate: float = param(65, "Beats per minute.", ge=30, le=180, tunable=True)
    sdnn: float = param(40, "The SD of the intervals.", unit="ms", ge=0, le=300, tunable=True)
    amplitude: float = param(1000, "The height of the R wave.")

    def setup(self) -> Signal:
        return self.signal(("ECG",))

    def reset(self) -> None:
        super().reset()
        self._random, self._beats = self.random(), deque([_REACH_S])

    def pull(self, count: int) -> Array:
        times, ecg = self.indices(count) / float(self.grid.rate), np.zeros(count)
        if not count:
            return ecg[:, None]
        while self._beats[-1] < times[-1] + _REACH_S:
            interval = self._random.normal(60 / self.heart_rate, self.sdnn / 1000)
            self._beats.append(self._beats[-1] + max(_SHORTEST_S, interval))
        while self._beats[0] < times[0] - _REACH_S:
            self._beats.popleft()
        for beat in self._beats:
            near = np.abs(times - beat) < _REACH_S
            for centre, width, height in _WAVES.T:
                ecg[near] += height * np.exp(-0.5 * ((times[near] - beat - centre) / width) ** 2)
        return self.amplitude * ecg[:, None]
