"""What a sink sends and what a source makes of messages, whatever carries them."""

from collections import deque
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from flowbci.engine import (
    Array,
    Duration,
    Event,
    Events,
    Inbox,
    InputError,
    Label,
    Labels,
    Numbers,
    Port,
    Rule,
    Signal,
    Timed,
    host_clock,
    param,
)
from flowbci.units import show_time
from flowbci_blocks.checks import numbered, per_channel
from flowbci_blocks.network.link import MOST_COST, Endpoint, Outgoing
from flowbci_blocks.network.messages import MOST_BYTES, BadMessage, Incoming, encode, event_fields
from flowbci_blocks.sources.generators import Generator

MOST_CHANNELS = 2000  # whose values always fit in a message
_ALIVE_EVERY_S = 0.1
_MOST_WAITING_VALUES = 200_000


class Sink(Endpoint, Timed):
    inputs = {"in": Port((Signal, Events))}
    outputs = {}
    counted = ("sent", "withheld", "unheard", "dropped")
    stream: Label | None = param(None, "The name in each message. By default the block's.")
    when_stale: Literal["withhold", "send"] = param(
        "withhold", "What to do with samples that are invalid or too old. Sent ones are marked."
    )

    def setup(self, x: Signal | Events) -> None:
        self._signal = x if isinstance(x, Signal) else None
        self.on_invalid = Rule(links="none", stale=self._signal is not None)
        self._about: dict[str, Any] = {}
        if self._signal:
            grid, channels = self._signal.grid, self._signal.channels
            if len(channels) > MOST_CHANNELS:
                raise InputError(
                    f"a message holds at most {MOST_CHANNELS} channels, not {len(channels)}. "
                    "Put a `select` before it",
                    "in",
                )
            self._about = {"rate": float(grid.rate), "unit": self._signal.unit}
            self._about["channels"] = channels

    def reset(self) -> None:
        super().reset()
        self._seq, self._now, self._alive = 0, Fraction(0), -float("inf")

    def _message(self, kind: str, seq: int, time: Fraction | float, **fields: Any) -> Outgoing:
        name, stale = self.stream or self.name, self.context.stale
        return Outgoing(encode(kind, name, seq, float(time), stale, **fields), kind)

    def step(self, start: Fraction, end: Fraction, x: Any) -> None:
        assert self.link
        self.link.begin()
        first, self._seq, self._now = self._seq, self._seq + len(x), end
        withhold, messages = self.context.stale and self.when_stale == "withhold", []
        if not withhold and host_clock() - self._alive >= _ALIVE_EVERY_S:
            self._alive = host_clock()
            messages.append(self._message("alive", first, start, **self._about))
        if self._signal is None:
            messages += [
                self._message("event", seq, event.time, **event_fields(event.label, event.value))
                for seq, event in enumerate(x, first)
            ]
        elif len(x) and withhold:
            self.count("withheld", len(x), "the data is stale, so its samples are not sent")
        elif len(x):
            samples = zip(self._signal.grid.times(first, len(x)).tolist(), x.tolist(), strict=True)
            messages += [
                self._message("sample", seq, time, values=values)
                for seq, (time, values) in enumerate(samples, first)
            ]
        self._send(messages)

    def _send(self, messages: Sequence[Outgoing]) -> None:
        assert self.link
        fitting = [message for message in messages if len(message.line) <= MOST_BYTES]
        if lost := len(messages) - len(fitting):
            self.count("dropped", lost, f"a message over {MOST_BYTES:,} bytes is not sent", "size")
        if fitting:
            self.link.send(self, fitting)

    def close(self) -> None:
        try:
            if self.link:
                self._send([self._message("end", self._seq, self._now)])
        finally:
            super().close()


class Source(Endpoint, Generator):
    outputs = {"out": Signal, "markers": Events}
    counted = ("received", "rejected", "dropped", "timeouts")
    stream: Label | None = param(None, "Take only messages with this name. By default all.")
    channels: int | Labels = param(1, "The number of values in a sample, or a label for each.")
    initial: Numbers = param(0, "The output until the first sample comes.")
    timeout: Duration | None = param(
        None, "Go back to `initial` when no sample has come for this long. By default never."
    )

    def setup(self) -> tuple[Signal, Events]:
        given = self.channels
        if not 1 <= (width := given if isinstance(given, int) else len(given)) <= MOST_CHANNELS:
            raise InputError(f"got {width} channels; expected 1 to {MOST_CHANNELS}", "channels")
        if self.timeout == 0:
            raise InputError("must be above 0; leave it out to hold a value for ever", "timeout")
        output = self.signal(numbered(given) if isinstance(given, int) else tuple(given))
        self._initial = tuple(np.zeros(width) + per_channel(self.initial, output, "initial"))
        return output, Events()

    def reset(self) -> None:
        super().reset()
        self.position, self._held = 0, self._initial
        self._expires: int | None = None  # the sample from which `_held` is too old
        self._inbox = Inbox(self.context.timeline)
        self._samples: deque[tuple[float, tuple[float, ...]]] = deque(
            maxlen=min(MOST_COST, _MOST_WAITING_VALUES // len(self._initial))
        )
        self._early: tuple[float, tuple[float, ...]] | None = None
        # Each total is written by one thread only.
        self._costs, self._cost_put, self._cost_taken = deque[int](), 0, 0

    def receive(self, message: Incoming, host_time: float, cost: int) -> None:
        if message.type == "end":
            self.context.log("network/end", f"{self.name}: the peer has ended its stream")
        elif message.type == "event" and self._cost_put - self._cost_taken >= MOST_COST:
            self.overwhelmed(1)
        elif message.type == "event":
            self.counts["received"] += 1
            self._cost_put += cost
            self._costs.append(cost)
            self._inbox.put(host_time, message.label, message.value)
        elif message.type == "sample":
            self._receive_sample(message, host_time)

    def _receive_sample(self, message: Incoming, host_time: float) -> None:
        if (width := len(message.values)) != len(self._initial):
            cause = f"it has {width} values, but `channels` asks for {len(self._initial)}"
            self.reject(BadMessage("width", cause))
        elif message.stale:
            self.reject(BadMessage("stale", "its sender marked it as stale"))
        else:
            if len(self._samples) == self._samples.maxlen:
                self.overwhelmed(1)  # the oldest gives way
            self.counts["received"] += 1
            self._samples.append((host_time, message.values))

    def pull(self, count: int) -> tuple[Array, list[Event]]:
        assert self.link
        self.link.begin()
        out = np.empty((count, len(self._initial)))
        if not count:
            return out, self._events()
        first = filled = self.position
        self.position += count
        while self._early or self._samples:
            host_time, values = self._early = self._early or self._samples.popleft()
            time = self.context.timeline.run_time(host_time)
            if (index := max(filled, self.grid.count(time))) >= self.position:
                break
            self._hold(out[filled - first : index - first], filled)
            self._held, self._early, filled = values, None, index
            if self.timeout:
                self._expires = max(index + 1, self.grid.count(time + self.timeout))
        self._hold(out[filled - first :], filled)
        return out, self._events()

    def _hold(self, stretch: Array, first: int) -> None:
        stretch[:] = self._held
        if self.timeout and self._expires is not None and self._expires < first + len(stretch):
            stretch[self._expires - first :] = self._held = self._initial
            self._expires = None
            message = f"no sample came for {show_time(self.timeout)}; the output is `initial` again"
            self.count("timeouts", 1, message)

    def _events(self) -> list[Event]:
        events = self._inbox.take(self.step_end)
        self._cost_taken += sum(self._costs.popleft() for _ in events)
        return events
