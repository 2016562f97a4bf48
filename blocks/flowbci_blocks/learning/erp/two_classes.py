"""What the blocks that learn from target and non-target epochs have in common."""

from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from pydantic import BaseModel

from flowbci.engine import (
    Array,
    Epochs,
    Events,
    InputError,
    Labels,
    Learner,
    Port,
    Rule,
    Stretch,
    matches,
    param,
)
from flowbci.engine.learner import fit_path
from flowbci.engine.validation import STRICT
from flowbci.errors import listed

_FEWEST = 2  # epochs of each class


class Layout(BaseModel):
    """The epochs that a fit was made for."""

    model_config = STRICT
    channels: list[str]
    unit: str
    rate: float
    first: int
    length: int

    @classmethod
    def of(cls, x: Epochs) -> "Layout":
        shape = {"rate": float(x.sample_rate), "first": x.first, "length": x.length}
        return cls.model_validate({"channels": list(x.channels), "unit": x.unit} | shape)

    def require(self, x: Epochs) -> None:
        if self != (given := Layout.of(x)):
            raise InputError(f"it was fitted to {self}, but gets {given}. Calibrate again")

    def __str__(self) -> str:
        start, unit = 1000 * self.first / self.rate, f" in {self.unit}" * bool(self.unit)
        return (
            f"{self.length} samples at {self.rate:g} Hz from {start:.0f} ms, "
            f"of {listed(self.channels)}{unit}"
        )


def checked_array(values: Any, *shape: int) -> Array:
    """Part of a saved fit, which a user may have edited."""
    try:
        return np.array(values, dtype=np.float64).reshape(shape)
    except ValueError:
        raise InputError("the fit is damaged: its sizes do not agree. Calibrate again") from None


class TwoClassLearner(Learner):
    """Learns from epochs with labels of two kinds, and passes over the others.

    The epochs of finished phases are kept beside the fit, so that a resumed run can fit again.
    """

    inputs = {"in": Epochs, "control": Port(Events, optional=True)}
    on_invalid = Rule(outputs=("out",))
    spares_dead_channels = True
    target: Labels = param("target/*", "The labels of the target epochs; * stands for any text.")
    nontarget: Labels = param("nontarget/*", "The labels of the other epochs to learn from.")

    def fit_to(self, epochs: Array, is_target: Any) -> Any:
        """Return a `Fit` from an array of (epochs, channels, length)."""
        raise NotImplementedError

    def reset(self) -> None:
        super().reset()
        self._earlier: list[tuple[Array, bool]] = []  # from before a resumption
        self._stored: dict[str, Any] | None = None

    def _labelled(self, examples: list[Stretch]) -> list[tuple[Array, bool]]:
        return getattr(self, "_earlier", []) + [  # `train_on` fits before any reset
            (epoch.value, is_target)
            for (epochs,) in examples
            for epoch in epochs
            if (is_target := matches(epoch.label, self.target))
            or matches(epoch.label, self.nontarget)
        ]

    def learned(self, examples: list[Stretch]) -> Any:
        labelled = self._labelled(examples)
        is_target = np.array([flag for _, flag in labelled], dtype=bool)
        if min(targets := is_target.sum(), others := (~is_target).sum()) < _FEWEST:
            raise InputError(
                f"it has {targets} epochs labelled {listed(self.target)} and {others} labelled "
                f"{listed(self.nontarget)}, and needs {_FEWEST} of each. A calibration needs "
                "markers that say what the target was (for a speller, letter/A and not letter/?)"
            )
        epochs = np.array([samples for samples, _ in labelled])
        if not np.ptp(epochs, axis=(0, 2)).any():
            raise InputError("every channel is flat. Check the electrodes and the amplifier")
        return self.fit_to(epochs, is_target)

    def _store(self, folder: Path) -> Path:
        return fit_path(folder, self.name, ".epochs").with_suffix(".npz")

    def checkpoint(self) -> Any:
        folder = self.context.folder
        if not (folder and self.fit_on):
            return None
        labelled = self._labelled(self.examples())
        if len(labelled) > (self._stored or {}).get("epochs", 0):
            # Epochs are only ever added, so one file serves every checkpoint.
            path = self._store(folder)
            path.parent.mkdir(exist_ok=True)
            epochs, is_target = zip(*labelled, strict=True)
            np.savez(draft := path.with_name(f".{path.name}"), epochs=epochs, is_target=is_target)
            draft.replace(path)
            self._stored = {"run": folder.resolve().name, "epochs": len(labelled)}
        return self._stored

    def restore(self, state: Any) -> None:
        if not (folder := self.context.replayed or self.context.folder):
            return
        path, count = self._store(folder.resolve().with_name(state["run"])), state["epochs"]
        try:
            with np.load(path) as stored:
                pairs = zip(stored["epochs"], stored["is_target"].tolist(), strict=True)
                self._earlier, self._stored = list(pairs)[:count], state
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            self.context.warn(
                "run/no_epochs",
                f"{self.name}: {path} cannot be read, so a new fit will lack its {count} epochs",
            )
