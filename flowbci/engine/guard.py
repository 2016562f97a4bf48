"""Standing between the engine and a block that invalid data can reach.

While all is valid a guard sleeps, and only passes the calls on. A change on an input wakes it.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np

from flowbci.engine.block import Timed
from flowbci.engine.marks import Causes, Segment, Track, latest_valid
from flowbci.engine.parts import Part, Wire
from flowbci.engine.ports import Array, Epochs, Event, Sampled
from flowbci.engine.reach import can_skip, rule_of
from flowbci.engine.rules import Cause, Link, Mask, Rule
from flowbci.engine.ticks import Ticks
from flowbci.errors import listed
from flowbci.units import nearest_whole

LOOK_BACK = Fraction(120)  # beyond a block's memory, for late markers and long epochs

# Whoever fills a gap says how long it was, and artefacts are too common to warn of.
_ADVICE = {
    Cause.HELD: "held, as no new samples came",
    Cause.NOT_FINITE: "not a number",
    Cause.FLAT: "flat; check the electrode",
    Cause.RAILED: "railed; check the electrode",
}


def _linked(state: Causes, link: Link, width: int) -> Causes:
    if not isinstance(link, str):
        state = ((link != 0) * state).max(1)
    elif link in ("none", "own"):
        state = state[:1] * 0
    elif link != "channel" or len(state) != width:
        state = state.min(keepdims=True) if link == "every" else state.max(keepdims=True)
    return np.broadcast_to(state if len(state) == width else state.max(), width)


def _zeroed(x: Array, invalid: Any) -> Array:
    return np.where(invalid.reshape(invalid.shape + (1,) * (x.ndim - invalid.ndim)), 0.0, x)


class Guard:
    """Times are in ticks. Each call takes the end of the step, and then the block's arguments."""

    def __init__(self, part: Part, heard: set[Wire], holding: bool, ticks: Ticks) -> None:
        assert part.block
        self.part, self.block, self.ticks = part, part.block, ticks
        self._held_instead = ["raw"] * holding + ["skip"] * (not can_skip(part))
        self.wires = [wire for _, wire in part.inputs]
        self.tracks = [wire.track if wire in heard and wire else None for wire in self.wires]
        self.left_out = self.epochs = 0  # rows or epochs kept from the block; all epochs
        self.altered = False  # whether it was given stand-ins for invalid samples
        self._awake, self._fed, self._given = False, 0, 0
        self._lead = 2 * isinstance(self.block, Timed)  # arguments before the chunks
        self._lag = ticks.of(part.paced.lookahead) if part.paced else 0
        self._own: dict[int, Causes] = {}
        self._warned: set[tuple[int, int, int]] = set()
        self._epochs_at = [n for n, w in enumerate(self.wires) if w and isinstance(w.spec, Epochs)]
        self._before = {
            index: wire.spec.zeros(1)
            for index, wire in enumerate(self.wires)
            if wire and self.tracks[index] and isinstance(wire.spec, Sampled)
        }
        self._skips = [*self._before] * can_skip(part)
        # An epoch may be cut, and an event become known, long after the data behind it.
        events_out = any(w.track and not isinstance(w.spec, Sampled) for w in part.outputs)
        late = self._epochs_at or (self._before and events_out)
        self._linger = ticks.of(LOOK_BACK) if late else 0
        self._last: Any = None  # the block's latest result that had samples
        self.block.take_marks = self._take_marks
        for track in filter(None, self.tracks):
            track.listeners.append(self._wake)

    def _wake(self, *_: Any) -> None:
        self._awake = True

    def _take_marks(self, causes: Causes, output: int) -> None:
        if not self.part.outputs[output].track:
            raise TypeError("to mark its output, a block needs an `on_invalid` with origin=True")
        self._own[output], self._awake = causes, True

    def step(self, end: int, *arguments: Any) -> Any:
        start, self._fed = self._fed, end
        if self._awake:
            result = self._call(self.block.step, start, end, arguments)
        else:
            self._remember(arguments[self._lead :])
            result = self.block.step(*arguments)
        if self._awake:
            result = self._marked(result, start, end)
        if self._skips and len(arguments[self._skips[0]]):
            self._last = result
        return result

    def push(self, end: int, *chunks: Any) -> None:
        assert self.part.paced
        start, self._fed = self._fed, end
        if self._awake:
            self._call(self.part.paced.push, start, end, chunks)
        else:
            self._remember(chunks)
            self.part.paced.push(*chunks)

    def pull(self, end: int, count: Any) -> Any:
        assert self.part.paced
        start, self._given, result = self._given, end, self.part.paced.pull(count)
        return self._marked(result, start, end) if self._awake else result

    def _remember(self, chunks: Sequence[Any]) -> None:
        for index in self._before:
            if len(chunks[index]):
                self._before[index] = chunks[index]
        for index in self._epochs_at:
            self.epochs += len(chunks[index])

    def _painted(self, spec: Sampled, segments: Sequence[Segment], start: int, end: int) -> Causes:
        count = self.ticks.counter(spec.grid)
        first = count(start)
        causes = np.zeros((count(end) - first, len(spec.channels)), np.uint8)
        for begin, stop, state in segments:
            if stop > start:
                rows = causes[count(max(begin, start)) - first : count(int(min(stop, end))) - first]
                np.maximum(rows, state, out=rows)
        return causes

    def _mask(self, index: int, chunk: Any, start: int, end: int) -> Mask | None:
        wire, track = self.wires[index], self.tracks[index]
        if wire and isinstance(wire.spec, Sampled):
            segments = list(track.segments(start, end)) if track else []
            return self._painted(wire.spec, segments, start, end) > 0
        if not (wire and isinstance(wire.spec, Epochs)):
            return None
        mask = np.zeros((len(chunk), len(wire.spec.channels)), bool)
        for row, epoch in zip(mask, chunk, strict=True):
            row[:] = track.epochs.get(epoch.time, 0) if track else 0
        return mask

    def _call(self, method: Any, start: int, end: int, arguments: Sequence[Any]) -> Any:
        """Give the block what its rule asks for in place of invalid data."""
        rule, chunks = rule_of(self.part), list(arguments[self._lead :])
        takes = "held" if rule.takes in self._held_instead else rule.takes
        masks = [self._mask(index, chunk, start, end) for index, chunk in enumerate(chunks)]
        for index in self._epochs_at:
            self.epochs += len(chunks[index])
            if takes != "raw" and (mask := masks[index]) is not None:
                kept: Any = ~mask.any(1)
                chunks[index] = tuple(compress(chunks[index], kept))
                masks[index], self.left_out = mask[kept], self.left_out + int((~kept).sum())
        spoilt = {n: mask for n, mask in enumerate(masks) if mask is not None and mask.any()}
        for index, before in self._before.items():
            chunk = chunks[index]
            if index in spoilt and takes in ("held", "zeros"):
                held = latest_valid(chunk, spoilt[index], before[-1:])
                chunks[index] = held if takes == "held" else _zeroed(chunk, spoilt[index])
                chunks[index].setflags(write=False)
                chunk, self.altered = held, True
            self._before[index] = chunk if len(chunk) else before
        if spoilt and takes == "skip":
            return self._skipping(chunks, np.any([mask.any(1) for mask in spoilt.values()], 0))
        context, tracks = self.block.context, filter(None, self.tracks)
        self.block.invalid_inputs, stale = tuple(masks) if spoilt else (), context.stale
        context.stale = stale or (rule.stale and any(t.within(start, end).any() for t in tracks))
        try:
            return method(*arguments[: self._lead], *chunks)
        finally:
            self.block.invalid_inputs, context.stale = (), stale

    def _each(self, result: Any) -> list[Any]:
        return list(result) if len(self.part.outputs) > 1 else [result] * len(self.part.outputs)

    def _together(self, results: list[Any]) -> Any:
        return tuple(results) if len(results) > 1 else results[0] if results else None

    def _skipping(self, chunks: list[Any], skipped: Mask) -> Any:
        """The block never sees those rows, and its outputs stay as they were."""
        self.left_out += int(skipped.sum())
        specs: list[Any] = [wire.spec for wire in self.part.outputs]
        given = [None if chunk is None else chunk[~skipped] for chunk in chunks]
        made = [s.zeros(0) for s in specs] if skipped.all() else self._each(self.block.step(*given))
        before = [s.zeros(1) for s in specs] if self._last is None else self._each(self._last)
        rows = np.cumsum(~skipped)
        return self._together(
            [np.concatenate([old[-1:], new])[rows] for old, new in zip(before, made, strict=True)]
        )

    def _segments(
        self, rule: Rule, width: int, start: int, end: int, sampled_only: bool = False
    ) -> list[Segment]:
        """The inputs' marks as they fall on an output."""
        lag, since = self._lag, self.ticks.of(rule.since)
        tail = lag + self.ticks.of(Fraction(rule.memory))
        return [
            (max(begin + lag, since), stop + tail, _linked(state, rule.link(index), width))
            for index, track in enumerate(self.tracks)
            if track and (index in self._before or not sampled_only)
            for begin, stop, state in track.segments(start - tail, end - lag)
        ]

    def _marked(self, result: Any, start: int, end: int) -> Any:
        rule, results = rule_of(self.part), self._each(result)
        for index, wire in enumerate(self.part.outputs):
            if not (track := wire.track):
                continue
            segments = self._segments(rule, len(track.states[0]), start, end)
            if isinstance(wire.spec, Sampled):
                causes = self._painted(wire.spec, segments, start, end)
                if (own := self._own.pop(index, None)) is not None:
                    np.maximum(causes, own, out=causes)
                    self._warn(index, causes)
                period = self.ticks.of(wire.spec.grid.period)
                track.extend(causes, self.ticks.next_sample(wire.spec)(start), period)
                results[index] = _finite(results[index], causes)
                continue
            edges = {int(time) for one in segments for time in one[:2] if start < time < end}
            for time in sorted({start, *edges}) if end > start else ():
                now = [state for begin, stop, state in segments if begin <= time < stop]
                track.set(time, np.max([track.states[0] * 0, *now], 0))
            results[index] = [e for e in results[index] if self._stands(e, rule, wire, track)]
        settled = end - self._lag - self.ticks.of(Fraction(rule.memory)) - self._linger
        unsettled = (t and t.invalid_since(settled) for t in self.tracks)
        self._awake = any(unsettled) or any(w.track and w.track.invalid for w in self.part.outputs)
        return self._together(results)

    def _stands(self, event: Event, rule: Rule, wire: Wire, track: Track) -> bool:
        """An event that was made from invalid samples is dropped, and such an epoch is marked."""
        if isinstance(wire.spec, Epochs):
            if (causes := self._epoch_causes(event, rule, wire.spec)).any():
                track.epochs[event.time] = causes
            return True
        first, last = self.ticks.of(event.time), self.ticks.of(event.due)
        segments = self._segments(rule, 1, first, last + 1, sampled_only=True)
        announces = event.label == self.block.title  # a learner's fit, which must not be lost
        return announces or not any(state.any() and begin <= last for begin, _, state in segments)

    def _epoch_causes(self, epoch: Event, rule: Rule, spec: Epochs) -> Causes:
        causes = np.zeros(len(spec.channels), np.uint8)
        for index, (wire, track) in enumerate(zip(self.wires, self.tracks, strict=True)):
            state = track.epochs.get(epoch.time) if track else None
            if track and wire and isinstance(wire.spec, Sampled):
                grid = wire.spec.grid
                marker = grid.time(nearest_whole((epoch.time - grid.start) * grid.rate))
                first = marker + spec.first / spec.sample_rate
                span = first - Fraction(rule.memory), first + spec.length / spec.sample_rate
                state = track.within(*map(self.ticks.of, span))
            if state is not None:
                np.maximum(causes, _linked(state, rule.link(index), len(causes)), out=causes)
        return causes

    def _warn(self, output: int, causes: Causes) -> None:
        """Once in a run for each channel and cause."""
        labels: Any = getattr(self.part.outputs[output].spec, "channels", ())
        for cause in _ADVICE.keys() & set(np.unique(causes).tolist()):
            found = {(output, cause, n) for n in np.flatnonzero((causes == cause).any(0)).tolist()}
            if new := sorted(found - self._warned):
                self._warned |= found
                names = listed(labels[channel] for _, _, channel in new)
                self.block.context.warn(
                    "data/invalid",
                    f"{self.block.name}: {names} {'are' if new[1:] else 'is'} "
                    f"{_ADVICE[Cause(cause)]}. No stimulus, score or fit uses such data",
                )


def _finite(chunk: Any, causes: Causes) -> Any:
    """What a block makes of invalid data is no fault, even if it is log(0)."""
    if getattr(chunk, "shape", ())[:2] != causes.shape or np.isfinite(chunk).all():
        return chunk
    return np.where(np.isfinite(chunk), chunk, _zeroed(chunk, causes > 0))
