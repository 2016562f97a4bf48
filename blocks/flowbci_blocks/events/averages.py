"""Averages of epochs and their measures, by class and by stage of a protocol."""

from base64 import b64decode, b64encode
from collections.abc import Iterator
from typing import Any

import numpy as np

from flowbci.channels import find_channels
from flowbci.engine import (
    LEAST_VALID,
    NEVER_MARKED,
    REQUIRED,
    Array,
    Band,
    Block,
    Epochs,
    Event,
    Events,
    InputError,
    Interval,
    Label,
    Labels,
    Mask,
    Plot,
    Port,
    Rule,
    matches,
    param,
)
from flowbci.units import nearest_whole
from flowbci_blocks.checks import below_nyquist
from flowbci_blocks.cleaning.epochs import with_samples

_BAND_POINTS = 21


class OnEpochs(Block):
    """A block that looks at some channels of some epochs."""

    labels: Labels | None = param(None, "The epochs to use; * stands for any text. By default all.")
    channels: Labels | None = param(None, "The channels to report on. By default all.")

    def pick(self, x: Epochs) -> None:
        self._input = x
        self._rows = find_channels(self.channels or x.channels, x.channels, "channels")

    def wanted(self, epoch: Event) -> bool:
        return not self.labels or matches(epoch.label, self.labels)

    def reset(self) -> None:
        self._seen = self._lost = 0

    def judged(self, epochs: list[Event]) -> Iterator[tuple[Event, Mask]]:
        """Each wanted epoch, with which of its channels are valid."""
        for epoch, invalid in zip(epochs, self.invalid_input(0, epochs), strict=True):
            if self.wanted(epoch):
                self._seen, self._lost = self._seen + 1, self._lost + invalid[self._rows].all()
                yield epoch, ~invalid

    def accounted(self, metrics: dict[str, Any]) -> dict[str, Any]:
        share = float(self._lost / max(self._seen, 1))
        found = metrics if 1 - share >= LEAST_VALID else dict.fromkeys(metrics)
        return found | self.left_out_metric(share)

    def span(self, window: list[Any]) -> slice:
        x = self._input
        low, high = (nearest_whole(time * x.sample_rate) - x.first for time in window)
        if not 0 <= low < high - 1 < x.length:
            raise InputError("must lie within the epochs, and hold 2 samples or more", "window")
        return slice(low, high)


class ByStage(OnEpochs):
    """Keeps a sum for each group of epochs, also across a resumption."""

    inputs = {"in": Epochs, "protocol": Port(Events, optional=True)}
    by: Label = param("stage", "The value of the protocol's phases by which to group epochs.")

    def reset(self) -> None:
        super().reset()
        self._stage = ""
        # A count is one number, until some channel has missed an epoch.
        self._sums: dict[str, tuple[Any, Array]] = {}

    def staged(
        self, epochs: list[Event], protocol: list[Event] | None
    ) -> Iterator[tuple[str, Event, Mask]]:
        """As `judged`, with the stage that was the latest to start when the epoch was complete."""
        starts = [(event, None) for event in protocol or () if event.label.startswith("start/")]
        tagged = [*starts, *self.judged(epochs)]
        for event, valid in sorted(tagged, key=lambda pair: pair[0].due) if starts else tagged:
            if valid is not None:
                yield self._stage, event, valid
            elif isinstance(event.value, dict) and self.by in event.value:
                self._stage = str(event.value[self.by])

    def add(self, group: str, values: Array, valid: Mask | None = None) -> Array:
        """The group's mean so far, of the rows that were `valid`."""
        count, total = self._sums.get(group, (0, 0.0))
        if valid is None or valid.all():
            count = count + 1
        else:
            count, values = count + valid[:, None], values * valid[:, None]
        self._sums[group] = count, total = count, total + values.ravel()
        return total.reshape(values.shape) / np.maximum(count, 1)

    def checkpoint(self) -> Any:
        # As lists, many channels at a high rate would hold up the run.
        return {
            group: [np.asarray(count).tolist(), b64encode(total.astype("<f8").tobytes()).decode()]
            for group, (count, total) in self._sums.items()
        }

    def restore(self, state: Any) -> None:
        self._sums = {
            group: (np.array(count), np.frombuffer(b64decode(total), "<f8"))
            for group, (count, total) in state.items()
        }


class AverageEpochs(ByStage, name="average_epochs"):
    """Average the epochs of each class, which is their label up to the first /.

    For each epoch it gives out its class's average so far. With a protocol wired, each stage has
    averages of its own, labelled CLASS/STAGE. The report shows the mean over `channels`.
    """

    outputs = {"out": Epochs}
    on_invalid = Rule(links=("channel", "none"))

    def setup(self, x: Epochs, protocol: Events | None) -> Epochs:
        self.pick(x)
        return x

    def step(self, epochs: list[Event], protocol: list[Event] | None) -> list[Event]:
        averages = []
        for stage, epoch, valid in self.staged(epochs, protocol):
            group = epoch.label.partition("/")[0] + f"/{stage}" * bool(stage)
            mean = self.add(group, epoch.value, valid)
            averages.append(with_samples(epoch._replace(label=group), mean))
        return averages

    def metrics(self) -> dict[str, Any]:
        return self.accounted({})

    def plots(self) -> list[Plot]:
        x, stages = self._input, dict[str, dict[str, Array]]()
        for group, (count, total) in self._sums.items():
            kind, _, stage = group.partition("/")
            counts = np.broadcast_to(count, (len(x.channels), 1))[self._rows]
            if (alive := counts[:, 0] > 0).any():
                means = total.reshape(-1, x.length)[self._rows][alive] / counts[alive]
                stages.setdefault(stage, {})[f"{kind} ({counts.max()})"] = means.mean(0)
        where = ", ".join(self.channels) if self.channels else "all channels"
        return [
            Plot(
                f"Averages over {where}" + f": {stage}" * bool(stage),
                1000 * x.times,
                dict(sorted(series.items(), reverse=True)),
                "ms after the marker",
                x.unit,
            )
            for stage, series in stages.items()
        ]


class ErpMeasures(OnEpochs, name="erp_measures"):
    """The peak-to-peak amplitude, the latency of the peak and the mean square in a window.

    They are taken from the latest epoch with each label, so feed it `average_epochs`. Channels are
    averaged first. The metrics' names begin with this block's.
    """

    inputs = {"in": Epochs}
    outputs = {}
    on_invalid = NEVER_MARKED
    window: Interval = param([0.15, 0.55], "Start and end after the marker.", unit="s")
    negative: bool = param(False, "Take the latency of the trough instead.")

    def setup(self, x: Epochs) -> None:
        self.pick(x)
        self._span = self.span(self.window)

    def reset(self) -> None:
        super().reset()
        self._latest: dict[str, Array] = {}  # the valid ones of the chosen channels
        self._earlier: dict[str, dict[str, float]] = {}

    def step(self, epochs: list[Event]) -> None:
        for epoch, valid in self.judged(epochs):
            rows = [row for row in self._rows if valid[row]]
            if len(rows) >= len(self._latest.get(epoch.label, [0])):
                self._latest[epoch.label] = epoch.value[rows]

    def _measured(self, samples: Array) -> dict[str, float]:
        wave = samples[:, self._span].mean(0)
        peak = wave.argmin() if self.negative else wave.argmax()
        return {
            "peak_to_peak": float(np.ptp(wave)),
            "latency_ms": float(1000 * self._input.times[self._span][peak]),
            "mean_square": float(np.mean(wave**2)),
        }

    def checkpoint(self) -> Any:
        return self._earlier | {label: self._measured(x) for label, x in self._latest.items()}

    def restore(self, state: Any) -> None:
        self._earlier = state

    def metrics(self) -> dict[str, Any]:
        found: dict[str, dict[str, float]] = {}
        for label, measures in self.checkpoint().items():
            for key, value in measures.items():
                found.setdefault(f"{self.name}_{key}", {})[label] = value
        return self.accounted(found)


class EpochPower(ByStage, name="epoch_power"):
    """The mean power of single epochs in a band, under this block's name; by stage if a protocol
    is wired. It integrates the periodogram of a window, mean removed, and averages channels."""

    outputs = {}
    on_invalid = NEVER_MARKED
    band: Band = param(REQUIRED, "The band, such as [7, 12].", unit="Hz")
    window: Interval = param(REQUIRED, "Start and end after the marker.", unit="s")

    def setup(self, x: Epochs, protocol: Events | None) -> None:
        self.pick(x)
        below_nyquist(self.band[1], x.sample_rate, "band")
        self._span = self.span(self.window)
        # A short window's own bins could miss the band, so the spectrum is taken across it.
        times, (low, high) = x.times[self._span], self.band
        hertz = low + (np.arange(_BAND_POINTS) + 0.5) * (high - low) / _BAND_POINTS
        scale = np.sqrt(2 * (high - low) / float(x.sample_rate) / len(times))
        waves = scale * np.exp(-2j * np.pi * np.outer(times, hertz))
        self._waves = waves - waves.mean(0)

    def step(self, epochs: list[Event], protocol: list[Event] | None) -> None:
        for stage, epoch, valid in self.staged(epochs, protocol):
            if rows := [row for row in self._rows if valid[row]]:
                spectrum = epoch.value[rows, self._span] @ self._waves
                self.add(stage, np.mean(np.abs(spectrum) ** 2, keepdims=True))

    def metrics(self) -> dict[str, Any]:
        means = {stage: float(total[0] / count) for stage, (count, total) in self._sums.items()}
        return self.accounted({self.name: means if any(means) else means.get("")})
