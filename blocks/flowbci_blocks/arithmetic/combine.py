"""Several inputs into one. A single channel combines with each channel of the others."""

from dataclasses import replace
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    InputError,
    Port,
    Sampled,
)
from flowbci.errors import listed
from flowbci_blocks.checks import widest


class Combine(Block):
    inputs = {"in": Port(Sampled, many=True)}
    outputs = {"out": Sampled}
    on_invalid = BY_CHANNEL
    operation: ClassVar[Any]

    def setup(self, *xs: Sampled) -> Sampled:
        if len(xs) < 2:
            raise InputError("it needs two inputs or more; write in: [BLOCK, BLOCK]", "in")
        return replace(widest(*xs), unit=self.unit_of([x.unit for x in xs]))

    def unit_of(self, units: list[str]) -> str:
        if len(stated := list(dict.fromkeys(filter(None, units)))) > 1:
            self.notes.append(f"its inputs have different units: {listed(stated)}")
        return stated[0] if len(stated) == 1 else ""

    def step(self, *xs: Array) -> Array:
        return self.operation(*xs) if len(xs) == 2 else reduce(self.operation, xs)


class Add(Combine, name="add"):
    """The sum of the inputs."""

    operation = np.add


class Subtract(Combine, name="subtract"):
    """The first input less the others."""

    operation = np.subtract


class Multiply(Combine, name="multiply"):
    """The product of the inputs."""

    operation = np.multiply

    def unit_of(self, units: list[str]) -> str:
        return max(units) if sum(map(bool, units)) == 1 else ""


class Divide(Combine, name="divide"):
    """The first input over the others. Dividing by zero ends the run."""

    operation = np.divide

    def unit_of(self, units: list[str]) -> str:
        return "" if any(units[1:]) else units[0]


class Minimum(Combine, name="minimum"):
    """The least of the inputs."""

    operation = np.minimum


class Maximum(Combine, name="maximum"):
    """The greatest of the inputs."""

    operation = np.maximum
