"""How the person differs from the model, worked out from the measurement alone."""

import cmath
import math
from dataclasses import replace

import numpy as np
import scipy

from flowbci.engine import (
    HOLDS_STATE,
    REQUIRED,
    Array,
    Block,
    Duration,
    Signal,
    param,
)
from flowbci_blocks.paradigms.ssvep.model import Model
from flowbci_blocks.paradigms.ssvep.predictive.cycles import check_per_cycle, ringing

# Sizes are shares of the model's amplitude with the flicker always on.
_NOISE_LEVELS = np.geomspace(0.02, 2000, 34)
# For each part of the bank: factors on `drift` and on `disturbance`, and the log-likelihood by
# which it must lead to be believed. The last is for a person who looks away, or back.
_HYPOTHESES = np.array([[1, 1, 0], [6, 1, 6], [1, 4, 6], [30, 1, 10]], dtype=np.float64)
_LOST = 15.0  # a filter this far behind in log-likelihood starts again from the best one
_EVIDENCE_S = 10  # how long evidence for a noise level lasts
_ARTEFACT = 9  # an error of more than this many variances counts for less
_UNKNOWN = 100.0  # the gain's variance before any flicker
_STEPS = np.linspace(0, 1, 96)


class FilterBank:
    """Kalman filters for measured = gain × expected + deviation + noise, all complex.

    The gain is a random walk, and the deviation is a state of the model's resonance that no
    stimulus explains. Each filter assumes other sizes for these and the noise; the one that
    has lately predicted best is believed.
    """

    def __init__(self, hertz: float, pole: complex, drift: float, disturbance: float) -> None:
        self._pole, self._keep = pole, math.exp(-1 / (hertz * _EVIDENCE_S))
        quick, rough, self._handicap = _HYPOTHESES.repeat(len(_NOISE_LEVELS), 0).T
        self._noise = np.tile(_NOISE_LEVELS**2, len(_HYPOTHESES))
        self._walk = (drift * quick) ** 2 / hertz
        self._disturbance = (disturbance * rough) ** 2 / hertz
        self._gain = self._deviation = self._covariance = np.zeros(len(quick), np.complex128)
        self._gain_variance = np.full(len(quick), _UNKNOWN)
        self._deviation_variance = self._surprise = np.zeros(len(quick))

    def update(
        self, measured: complex, expected: complex, size: float
    ) -> tuple[complex, float, complex]:
        """The gain, its variance and the deviation. `size` is roughly the gain's modulus."""
        gain_variance = self._gain_variance + self._walk * size**2
        covariance = self._covariance * self._pole.conjugate()
        deviation_variance = self._deviation_variance * abs(self._pole) ** 2 + self._disturbance
        deviation = self._deviation * self._pole

        error = measured - self._gain * expected - deviation
        with_gain = gain_variance * expected.conjugate() + covariance
        with_deviation = (covariance * expected).conj() + deviation_variance
        variance = (with_gain * expected + with_deviation).real + self._noise
        misfit = np.abs(error) ** 2 / variance
        excess = np.maximum(misfit / _ARTEFACT, 1)
        surprise = np.log(variance) + misfit / excess + _ARTEFACT * np.log(excess)
        self._surprise = self._keep * self._surprise + surprise

        weight = 1 / (variance * excess)
        self._gain = self._gain + weight * with_gain * error
        self._deviation = deviation + weight * with_deviation * error
        self._gain_variance = gain_variance - weight * np.abs(with_gain) ** 2
        self._deviation_variance = deviation_variance - weight * np.abs(with_deviation) ** 2
        self._covariance = covariance - weight * with_gain * with_deviation.conj()
        rank = self._surprise + self._handicap
        best = rank.argmin()
        behind = np.maximum(rank - rank[best] - _LOST, 0)
        self._surprise -= behind
        lost = behind > 0
        for state in (
            self._gain,
            self._deviation,
            self._gain_variance,
            self._deviation_variance,
            self._covariance,
        ):
            state[lost] = state[best]
        return self._gain.item(best), self._gain_variance.item(best), self._deviation.item(best)


def likely_size(gain: complex, variance: float, spread: float) -> float:
    """The modulus to act on, given an estimate of the gain and that it should be near 1.

    The estimate's own modulus is too large in noise. This weighs every modulus by its Rice
    likelihood, which holds for any phase, and by a prior with tails that let evidence win.
    """
    size, variance = abs(gain), max(variance, 1e-12)
    reach = 4 * math.sqrt(variance)
    low = max(size - reach, min(0.02, reach / 10))
    logs = math.log(low) + math.log((size + reach) / low) * _STEPS
    sizes = np.exp(logs)
    weights = np.exp(-((sizes - size) ** 2) / variance) * scipy.special.i0e(
        2 * size / variance * sizes
    )
    weights *= sizes / (1 + (logs / spread) ** 2 / 7) ** 4
    return float((weights * sizes).sum() / weights.sum())  # the least squared relative error


class Observer(Block, name="ssvep_observer"):
    """A Kalman filter that compares the measured response with the model's, once per cycle.

    Both inputs are the `phasor` of a `lock_in`. `gain` is the person's response over the model's.
    `offset` is the amplitude that the gain does not explain, carried across the delay to the
    coming cycle. `phase` is the person's lead over the model in degrees: since it is estimated,
    the delay need be only roughly right. The noise level is estimated too.
    """

    inputs = {"measured": Signal, "expected": Signal}
    outputs = {"gain": Signal, "offset": Signal, "phase": Signal}
    on_invalid = HOLDS_STATE
    model: Model = param(REQUIRED, "A published model such as tf2040_1_1, or a model file.")
    delay: Duration | None = param(None, "From the stimulus to `measured`. By default the model's.")
    spread: float = param(
        0.25, "How far the gain is likely to be from 1, as a share.", ge=0.01, le=10
    )
    drift: float = param(
        0.03, "The share by which the gain is likely to move in a second.", ge=0, le=1
    )
    disturbance: float = param(
        0.05,
        "How far other causes move the response in a second, as a share of its largest size.",
        ge=0,
        le=10,
    )

    def setup(self, measured: Signal, expected: Signal) -> tuple[Signal, ...]:
        check_per_cycle(self.model, 2, measured=measured, expected=expected)
        units = {"gain": "", "offset": measured.unit, "phase": "degrees"}
        return tuple(replace(measured, channels=(name,), unit=u) for name, u in units.items())

    def reset(self) -> None:
        model, pole = self.model, ringing(self.model)
        self._bank = FilterBank(float(model.frequency), pole, self.drift, self.disturbance)
        delay = model.delay if self.delay is None else self.delay
        self._across_delay = pole ** float(delay * model.frequency + 1)
        self._scale, self._size = model.steady_amplitude(), 1.0

    def step(self, measured: Array, expected: Array) -> tuple[Array, Array, Array]:
        out = np.empty((3, len(measured), 1))
        for index, pair in enumerate(zip(measured.tolist(), expected.tolist(), strict=True)):
            seen, foreseen = (complex(*phasor) / self._scale for phasor in pair)
            gain, variance, deviation = self._bank.update(seen, foreseen, max(self._size, 0.5))
            self._size = likely_size(gain, variance, self.spread)
            explained = gain * foreseen
            offset = abs(explained + self._across_delay * deviation) - abs(explained)
            out[:, index, 0] = self._size, offset * self._scale, math.degrees(cmath.phase(gain))
        return out[0], out[1], out[2]
