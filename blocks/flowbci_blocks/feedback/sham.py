"""Another run's feedback, for a control group."""

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    InputError,
    Label,
    RecordingPath,
    Rule,
    Signal,
    param,
)
from flowbci.engine.rules import Cause, Mask
from flowbci.errors import unknown
from flowbci.recording.folder import RunFolder
from flowbci.recording.xdf_scan import StoredMarks, scan


class Sham(Block, name="sham"):
    """Give the feedback that another run gave, in place of the input. With no `run`, the input.

    The other run's values from while its gate was open are played while `gate` is, and then again
    from their start. So trials match trials, however long the pauses were. What was invalid in
    that run is invalid here.
    """

    inputs = {"in": Signal, "gate": Signal}
    on_invalid = BY_CHANNEL
    run: RecordingPath | None = param(None, "The folder of the run to take the feedback from.")
    stream: Label = param("feedback", "The stream in which that run recorded its feedback.")
    gate_stream: Label = param("training", "The stream in which it recorded its gate.")

    def setup(self, x: Signal, gate: Signal) -> Signal:
        self._values: Array | None = None
        if self.run:
            values, invalid = self._recorded(self.stream, x)
            rows = np.flatnonzero(self._recorded(self.gate_stream, x)[0][: len(values), 0] > 0)
            self._values, self._invalid = values[rows], invalid[rows]
            self.on_invalid = Rule(links="channel", origin=bool(self._invalid.any()))
            if not len(self._values) or values.shape[1:] != x.shape:
                raise InputError(
                    f"{self.run} holds no feedback of {len(x.channels)} channel(s)", "run"
                )
        return x

    def _recorded(self, name: str, x: Signal) -> tuple[Array, Mask]:
        assert self.run
        path = RunFolder(self.run).signals
        if not (chunks := list(scan(path, name))):
            raise InputError(
                f"{self.run}: {unknown('stream', name, {s.name: 0 for s, _, _ in scan(path)})}",
                "run",
            )
        if chunks[0][0].rate != x.rate:
            raise InputError(f"'{name}' in {self.run} is not a signal at the input's rate", "run")
        values = np.concatenate([values for _, _, values in chunks])
        return values, StoredMarks(path, chunks[0][0]).take(len(values)) > 0

    def reset(self) -> None:
        self._played = 0

    def checkpoint(self) -> int | None:
        return self._played if self.run else None

    def restore(self, state: int) -> None:
        self._played = state

    def step(self, x: Array, gate: Array) -> Array:
        if self._values is None:
            return x
        output, opened = np.zeros(x.shape), np.flatnonzero(gate[:, 0] > 0)
        rows = (self._played + np.arange(len(opened))) % len(self._values)
        invalid = np.zeros(x.shape, bool)
        output[opened], invalid[opened] = self._values[rows], self._invalid[rows]
        self.mark_invalid(invalid, Cause.DERIVED)
        self._played += len(opened)
        return output
