"""A stand-in for a hardware block, which gives out what that block gave in a recorded run."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from flowbci.engine.block import Paced
from flowbci.engine.marks import SpanReader, recorded_spans
from flowbci.engine.parts import Part
from flowbci.engine.ports import Event, Grid, Sampled, Spec
from flowbci.engine.rules import MARKS
from flowbci.engine.tape import Tape
from flowbci.errors import InputError

Stored = tuple[Spec, Callable[[], Iterator[Any]]]  # an output's spec, and its chunks in order


class Playback(Paced):
    hardware = True  # so that it is told where each step ends
    lookahead = Fraction(10)  # it ignores its inputs
    on_invalid = MARKS

    def __init__(self, stored: list[Stored], streams: Sequence[str] = ()) -> None:
        """`streams` names the outputs' recorded streams, whose marks are then given too."""
        super().__init__()
        self._stored, self._streams = stored, streams

    @classmethod
    def replace(cls, part: Part, stored: list[Stored], streams: Sequence[str] = ()) -> None:
        assert part.kind
        ports = {"inputs": part.kind.inputs, "outputs": part.kind.outputs}
        kind: Any = type(cls.__name__, (cls,), ports)
        part.kind, part.block = kind, kind(stored, streams)
        assert part.block
        part.block.name = part.name

    @property
    def own_grid(self) -> Grid | None:
        return getattr(self._stored[0][0], "grid", None)

    def _as_returned(self, items: list[Any]) -> Any:
        return items[0] if len(items) == 1 else tuple(items)

    def setup(self, *inputs: Any) -> Any:
        return self._as_returned([spec for spec, _ in self._stored])

    def reset(self) -> None:
        self._chunks = [read() for _, read in self._stored]
        self._held: list[Any] = [
            Tape(spec.zeros(0)) if isinstance(spec, Sampled) else deque()
            for spec, _ in self._stored
        ]
        history, specs = self.context.history, [spec for spec, _ in self._stored]
        self._marks = {
            output: SpanReader(recorded_spans(history, name, sys.maxsize), len(spec.channels))
            for output, name in enumerate(self._streams)
            if isinstance(spec := specs[output], Sampled)
        }

    def pull(self, _: Any, /) -> Any:
        given = [
            self._samples(spec, chunks, held)
            if isinstance(spec, Sampled)
            else self._events(chunks, held)
            for (spec, _), chunks, held in zip(self._stored, self._chunks, self._held, strict=True)
        ]
        for output, marks in self._marks.items():
            self.mark_invalid(marks.take(len(given[output])), output=output)
        return self._as_returned(given)

    def _samples(self, spec: Sampled, chunks: Iterator[Any], tape: Tape) -> Any:
        while tape.end < (due := spec.grid.count(self.step_end)):
            if (chunk := next(chunks, None)) is None:
                raise InputError("its recorded output ends here")
            tape.append(chunk)
        return tape.take(due - tape.first)

    def _events(self, chunks: Iterator[Any], held: deque[Event]) -> list[Event]:
        while (not held or held[-1].due < self.step_end) and (
            chunk := next(chunks, None)
        ) is not None:
            held.extend(chunk)
        events = []
        while held and held[0].due < self.step_end:
            events.append(held.popleft())
        return events
