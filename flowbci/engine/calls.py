"""Each block's part of a step, bound ahead of time to slots in a list of chunks.

These closures are the hot path: a simulation runs millions of them.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from operator import itemgetter
from typing import Any

from flowbci.engine.block import Conductor, Timed
from flowbci.engine.guard import Guard
from flowbci.engine.parts import Part, Wire
from flowbci.engine.ports import Events, Sampled, Spec
from flowbci.engine.ticks import Ticks

Call = Callable[[], None]


def empty(spec: Spec | None) -> Any:
    if not isinstance(spec, Sampled):
        return ()
    chunk = spec.zeros(0)
    chunk.setflags(write=False)
    return chunk


class Frame:
    """The chunk on each of some wires during one step, and when that step ends."""

    def __init__(
        self, wires: Iterable[Wire], ticks: Ticks, guards: Mapping[Part, Guard] | None = None
    ) -> None:
        self.ticks, self.end, self.guards = ticks, 0, guards or {}
        self.slots: dict[Wire | None, int] = {wire: slot for slot, wire in enumerate(wires)}
        self.chunks: list[Any] = [empty(wire.spec if wire else None) for wire in self.slots] + [
            None
        ]
        self.slots[None] = len(self.slots)

    def __getitem__(self, wire: Wire) -> Any:
        if callable(chunk := self.chunks[self.slots[wire]]):  # a loop's, not joined yet
            chunk = self[wire] = chunk()
        return chunk

    def __setitem__(self, wire: Wire, chunk: Any) -> None:
        self.chunks[self.slots[wire]] = chunk

    def _store(self, part: Part) -> Callable[[Any], None]:
        """Put a block's result on its wires, read-only: several blocks may share it."""
        chunks = self.chunks
        targets = [(self.slots[wire], isinstance(wire.spec, Sampled)) for wire in part.outputs]

        def store(result: Any) -> None:
            results = result if len(targets) > 1 else [result] * len(targets)
            for (slot, sampled), chunk in zip(targets, results, strict=True):
                if not sampled:
                    chunk = tuple(chunk)
                elif hasattr(chunk, "setflags"):
                    chunk.setflags(False)
                else:
                    raise TypeError(f"it must return a numpy array, not {type(chunk).__name__}")
                chunks[slot] = chunk

        return store

    def _only_array(self, part: Part) -> int | None:
        only = len(part.outputs) == 1 and isinstance(part.outputs[0].spec, Sampled)
        return self.slots[part.outputs[0]] if only else None

    def _method(self, part: Part, name: str) -> Callable[..., Any]:
        if part not in self.guards:
            return getattr(part.block, name)
        guarded = getattr(self.guards[part], name)
        return lambda *arguments: guarded(self.end, *arguments)

    def step(self, part: Part) -> Call:
        chunks, step, store = self.chunks, self._method(part, "step"), self._store(part)
        sources = [self.slots[wire] for _, wire in part.inputs]
        target, specs = self._only_array(part), part.specs_in
        if isinstance(part.block, Timed):
            span = [Fraction(0), Fraction(0)]

            def timed() -> None:
                span[:] = span[1], self.ticks.time(self.end)
                store(step(*span, *[chunks[slot] for slot in sources]))

            return timed
        if target is None or not specs[0] or any(isinstance(spec, Events) for spec in specs):
            return lambda: store(step(*[chunks[slot] for slot in sources]))
        first, nothing, single = sources[0], chunks[target], len(sources) == 1
        gather = itemgetter(*sources)

        def call() -> None:
            if not len(x := chunks[first]):
                chunks[target] = nothing
                return
            chunks[target] = y = step(x) if single else step(*gather(chunks))
            try:
                y.setflags(False)
            except AttributeError:
                store(y)

        return call

    def push(self, part: Part) -> Call:
        chunks, push = self.chunks, self._method(part, "push")
        sources = [self.slots[wire] for _, wire in part.inputs]
        if len(sources) == 1:
            only = sources[0]
            return lambda: push(chunks[only])
        return lambda: push(*[chunks[slot] for slot in sources])

    def pull(self, part: Part) -> Call:
        assert part.paced
        chunks, store, pull = self.chunks, self._store(part), self._method(part, "pull")
        if (block := part.paced).hardware:
            untimed = pull

            def pull(count: Any, /) -> Any:
                block.step_end = self.ticks.time(self.end)
                return untimed(count)

        spec = part.outputs[0].spec if part.outputs else None
        if not isinstance(spec, Sampled):
            return lambda: store(pull(self.ticks.time(self.end)))
        start, period = self.ticks.of(spec.grid.start), self.ticks.of(spec.grid.period)
        target, done = self._only_array(part), 0

        def call() -> None:
            nonlocal done
            due = -((start - self.end) // period)
            count = due - done if due > done else 0
            done += count
            y = pull(count)
            if target is None:
                return store(y)
            chunks[target] = y
            try:
                return y.setflags(False)
            except AttributeError:
                return store(y)

        return call

    def calls(self, part: Part) -> list[Call]:
        """All of a block's step, its inputs first."""
        if not part.paced:
            return [self.step(part)]
        fed = part.inputs and not isinstance(part.block, Conductor)
        return [self.push(part), self.pull(part)] if fed else [self.pull(part)]
