import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from flowbci.engine import (
    REQUIRED,
    SWITCHES_OFF,
    Array,
    Duration,
    InputError,
    Paced,
    Signal,
    Tape,
    param,
)
from flowbci_blocks.control.sampling import realise, sample
from flowbci_blocks.filters.sections import Sections
from flowbci_blocks.paradigms.ssvep.model import Model


class Brain(Paced, name="brain"):
    """A model of the visual cortex, from the stimulus waveform to TBF.

    `out` is what an amplifier would measure; `response` is the same before delay and noise.
    """

    outputs = {"out": Signal, "response": Signal}
    same_rate = True
    on_invalid = SWITCHES_OFF
    model: Model = param(REQUIRED, "A published model such as tf2040_1_1, or a model file.")
    gain: float = param(1, "Scales the response.", tunable=True)
    delay: Duration | None = param(None, "From the stimulus to the EEG. By default the model's.")
    noise: float = param(0, "Standard deviation of the white noise on `out`.", ge=0, tunable=True)
    habituation: float = param(
        0, "The share of the response that a long flicker wears away.", ge=0, le=1, tunable=True
    )
    habituation_time: Duration = param(10, "Time constant of habituation and of recovery.")

    def setup(self, x: Signal) -> tuple[Signal, Signal]:
        if len(x.channels) != 1:
            raise InputError(f"the stimulus must be one channel, not {len(x.channels)}", "in")
        if not self.habituation_time:
            raise InputError("must be above 0", "habituation_time")
        if self.model.accepted is False:
            self.notes.append(
                "this model was REJECTED when it was fitted: it does not describe the person"
            )
        self.delay = self.model.delay if self.delay is None else self.delay
        self._input, self._lag = x, self.in_samples("delay", x, least=0)
        self.lookahead = x.grid.period
        output = replace(x, channels=("tbf",), unit="")
        return output, replace(output, channels=("response",))

    def reset(self) -> None:
        x, model = self._input, self.model
        sections, lag = sample(
            *realise(model.numerator, model.denominator), x.rate, Fraction(0)
        ).sections()
        self._cortex = Sections(sections, 1)
        self._tape = Tape(x.zeros(self._lag + lag))
        keep = math.exp(-x.grid.period / self.habituation_time)
        self._fatigue = Sections(
            np.array([[(1 - keep) / model.stimulus_level, 0, 0, 1, -keep, 0]]), 1
        )
        self._random = self.random()

    def push(self, x: Array) -> None:
        if self.habituation:
            x = x * np.maximum(0, 1 - self.habituation * self._fatigue(np.abs(x)))
        self._tape.append(self._cortex(x if self.gain == 1 else self.gain * x))

    def pull(self, count: int) -> tuple[Array, Array]:
        tape = self._tape
        response = tape.read(tape.first + self._lag, tape.first + self._lag + count)
        measured = tape.take(count)
        if self.noise:
            measured = measured + self._random.normal(0, self.noise, (count, 1))
        return measured, response
