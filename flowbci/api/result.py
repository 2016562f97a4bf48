"""What a run gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from flowbci.engine.compiler import EVENTS
from flowbci.engine.marks import SpanReader, recorded_spans
from flowbci.engine.ports import Array, Event, Sampled, Spec
from flowbci.engine.rules import Mask
from flowbci.errors import unknown


@dataclass(frozen=True, repr=False)
class Result:
    """`result["fbf"]` is a recorded array of shape (samples, channels), or a list of events."""

    signals: dict[str, Array]
    events: dict[str, list[Event]]
    specs: dict[str, Spec]  # each stream's rate, channels and unit
    summary: dict[str, Any]
    folder: Path | None

    @property
    def metrics(self) -> dict[str, Any]:
        return self.summary["metrics"]

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def times(self) -> dict[str, Array]:
        """The time stamps of each signal, in seconds."""
        return {
            name: spec.grid.times(0, len(self.signals[name]))
            for name, spec in self.specs.items()
            if isinstance(spec, Sampled) and name in self.signals
        }

    @cached_property
    def invalid(self) -> dict[str, Mask]:
        """For each signal, an array of (samples, channels) that is true where it is invalid."""
        masks = {}
        for name, values in self.signals.items():
            count, width = values.shape[:2]
            spans = recorded_spans(self.events.get(EVENTS, ()), name, count)
            masks[name] = SpanReader(spans, width).take(count) > 0
        return masks

    def __getitem__(self, name: str) -> Any:
        streams = self.signals | self.events
        if name not in streams:
            raise KeyError(unknown("recorded stream", name, streams))
        return streams[name]

    def __repr__(self) -> str:
        streams = [*self.signals, *self.events]
        return f"Result({self.status}, streams={streams}, metrics={self.metrics})"


class Collector:
    """An observer that keeps a run's streams in memory."""

    def __init__(self, specs: Mapping[str, Spec]) -> None:
        self.specs = specs
        self.chunks: dict[str, list[Any]] = {name: [] for name in specs}

    def __call__(self, now: Fraction, chunks: Mapping[str, Any]) -> None:
        for name, kept in self.chunks.items():
            if len(chunk := chunks.get(name, ())):
                kept.append(chunk)

    def signals(self) -> dict[str, Array]:
        return {
            name: np.concatenate([spec.zeros(0), *self.chunks[name]])
            for name, spec in self.specs.items()
            if isinstance(spec, Sampled)
        }

    def events(self) -> dict[str, list[Event]]:
        return {
            name: [event for chunk in self.chunks[name] for event in chunk]
            for name, spec in self.specs.items()
            if not isinstance(spec, Sampled)
        }
