import math

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    Duration,
    Sampled,
    Signal,
    param,
)
from flowbci_blocks.arithmetic.functions import check_limits
from flowbci_blocks.checks import widest


class Pid(Block, name="pid"):
    """A PID controller in parallel form on reference − measured, by backward differences.

    Against windup, the integral grows no further than what takes the output to a limit. While
    an input is invalid, the state and the output stay as they were.
    """

    inputs = {"reference": Signal, "measured": Signal}
    on_invalid = BY_CHANNEL
    kp: float = param(1, "Proportional gain.", tunable=True)
    ki: float = param(0, "Integral gain.", unit="1/s", tunable=True)
    kd: float = param(0, "Derivative gain.", unit="s", tunable=True)
    derivative_filter: Duration = param(0, "Time constant that smooths the derivative.")
    min: float | None = param(None, "The lowest output.", tunable=True)
    max: float | None = param(None, "The highest output.", tunable=True)
    anti_windup: bool = param(True, "Stop integrating into a limit.")

    def setup(self, reference: Signal, measured: Signal) -> Sampled:
        check_limits(self.min, self.max)
        output = widest(measured, reference)
        self._period, self._width = float(output.grid.period), len(output.channels)
        return Signal(output.grid, output.channels)

    def reset(self) -> None:
        self._error = self._output = np.zeros(self._width)
        self._integral, self._derivative = [0.0] * self._width, [0.0] * self._width

    def step(self, reference: Array, measured: Array) -> Array:
        errors = reference - measured
        if self.invalid_inputs:
            errors = np.where(np.logical_or(*self.invalid_inputs), np.nan, errors)
        if (
            self.invalid_inputs
            or self.ki
            or self.kd
            or self.min is not None
            or self.max is not None
            or any(self._integral)
        ):
            columns = [
                self._channel(index, column) for index, column in enumerate(errors.T.tolist())
            ]
            output = np.array(columns).T
        else:
            output = self.kp * errors
        if len(errors):
            self._error, self._output = errors[-1], output[-1]
        return output

    def _channel(self, index: int, errors: list[float]) -> list[float]:
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        smoothing, outputs = float(self.derivative_filter), [float(self._output[index])]
        previous, integral = float(self._error[index]), self._integral[index]
        derivative = self._derivative[index]
        for error in errors:
            if self.invalid_inputs and math.isnan(error):
                outputs.append(outputs[-1])
                previous = error
                continue
            if math.isnan(previous):  # no kick from what changed in the meantime
                previous = error
            derivative = (smoothing * derivative + self.kd * (error - previous)) / (
                smoothing + self._period
            )
            others, grown = self.kp * error + derivative, integral + self.ki * self._period * error
            if self.anti_windup:
                grown = min(max(grown, min(integral, low - others)), max(integral, high - others))
            integral, previous = grown, error
            outputs.append(min(max(others + integral, low), high))
        self._integral[index], self._derivative[index] = integral, derivative
        return outputs[1:]
