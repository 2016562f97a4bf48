from fractions import Fraction

import numpy as np

from flowbci.engine import (
    Array,
    Grid,
    InputError,
    Paced,
    Rate,
    Rule,
    Signal,
    Tape,
    param,
)
from flowbci_blocks.checks import below_nyquist


def phasor_weights(length: int, turns: float) -> Array:
    """Two rows that give the a + jb for which Re((a + jb) exp(jωt)) best fits `length` samples,
    `turns` of a cycle apart. For one whole cycle that is the Fourier coefficient."""
    angle = 2 * np.pi * turns * np.arange(length)
    offset = [np.ones(length)] * (length > 3)
    return np.linalg.pinv(np.array([np.cos(angle), -np.sin(angle), *offset]).T)[:2].copy()


class LockIn(Paced, name="lock_in"):
    """A signal's amplitude at one frequency, measured afresh in each cycle of that frequency.

    `phasor` has the phase too: its channels are the real and imaginary parts of the amplitude,
    against a cosine that peaks at time 0. A value is stamped at its cycle's last sample.
    """

    outputs = {"amplitude": Signal, "phasor": Signal}
    frequency: Rate = param(20, "The frequency, which is also the rate of the outputs.")

    def setup(self, x: Signal) -> tuple[Signal, Signal]:
        if len(x.channels) != 1:
            raise InputError(f"takes one channel, not {len(x.channels)}; add a `select`", "in")
        below_nyquist(self.frequency, x.rate, "frequency")
        self._input, self._cycle = x, Fraction(x.rate / self.frequency)
        self.check_size("frequency", int(self._cycle), x)
        self.on_invalid = Rule(memory=(self._cycle - 1) / x.rate)
        grid = Grid(self.frequency, x.grid.start + (self._cycle - 1) / x.rate)
        return Signal(grid, ("amplitude",), x.unit), Signal(grid, ("real", "imaginary"), x.unit)

    def reset(self) -> None:
        self._tape, self._done = Tape(self._input.zeros(0)), 0
        shortest, turns = int(self._cycle), float(1 / self._cycle)
        self._weights = {n: phasor_weights(n, turns) for n in (shortest, shortest + 1)}
        self._origin = float(self._input.grid.start * self.frequency % 1)

    def push(self, x: Array) -> None:
        self._tape.append(x)

    def pull(self, count: int) -> tuple[Array, Array]:
        samples, cycles = self._cycle.as_integer_ratio()
        tape, phasors = self._tape, np.empty(count, np.complex128)
        for index in range(count):
            turns = self._origin + tape.first * cycles % samples / samples
            self._done += 1
            window = tape.take(self._done * samples // cycles - tape.first)[:, 0]
            phasor = complex(*np.vecdot(self._weights[len(window)], window))
            phasors[index] = phasor * np.exp(-2j * np.pi * turns) if turns else phasor
        parts = phasors.view(np.float64).reshape(count, 2)
        return np.hypot(parts[:, :1], parts[:, 1:]), parts
