"""Means over each occurrence of a protocol's phase."""

from typing import Any

import numpy as np

from flowbci.engine import (
    Array,
    Block,
    Event,
    Events,
    Label,
    Plot,
    Port,
    Signal,
    param,
)
from flowbci_blocks.protocol.following import interleaved


class PhaseTotals:
    """Sums of rows over each occurrence of a phase. Only finished ones count."""

    def __init__(self, phase: str) -> None:
        self.phase, self._total, self._count = phase, np.zeros(1), 0
        self.means: list[list[float] | None] = []
        self.counts: list[int] = []

    def add(self, rows: Array, then: Event | None) -> None:
        for row in rows:  # one by one, so that the sum does not depend on the chunking
            self._total, self._count = self._total + row, self._count + 1
        if then and then.label == f"end/{self.phase}":
            self.means.append((self._total / self._count).tolist() if self._count else None)
            self.counts.append(self._count)
        if then and then.label == f"start/{self.phase}":
            self._total, self._count = np.zeros(1), 0

    def column(self, index: int) -> list[float | None]:
        return [row[index] if row else None for row in self.means]


class ByPhase(Block):
    per: Label = param("set", "The phase to take a mean over.")

    def reset(self) -> None:
        self.totals, self.position = PhaseTotals(self.per), 0

    def checkpoint(self) -> Any:
        return {"means": self.totals.means, "counts": self.totals.counts}

    def restore(self, state: Any) -> None:
        self.totals.means, self.totals.counts = list(state["means"]), list(state["counts"])


class PhaseMeans(ByPhase, name="phase_means"):
    """Each channel's mean over each occurrence of a phase, as a metric under this block's name."""

    inputs = {"in": Signal, "phases": Events, "valid": Port(Signal, optional=True)}
    outputs = {}

    def setup(self, x: Signal, phases: Events, valid: Signal | None) -> None:
        self._input = x

    def step(self, x: Array, phases: list[Event], valid: Array | None) -> None:
        for where, event in interleaved(self._input.grid, self.position, len(x), phases):
            self.totals.add(x[where] if valid is None else x[where][valid[where, 0] > 0], event)
        self.position += len(x)

    def _by_channel(self) -> dict[str, list[float | None]]:
        return {
            label: self.totals.column(index) for index, label in enumerate(self._input.channels)
        }

    def metrics(self) -> dict[str, Any]:
        return {self.title: self._by_channel()} if self.totals.means else {}

    def plots(self) -> list[Plot]:
        numbers = list(range(1, len(self.totals.means) + 1))
        return [Plot(f"Mean of each {self.per}", numbers, self._by_channel(), self.per)] * (
            len(numbers) > 1
        )
