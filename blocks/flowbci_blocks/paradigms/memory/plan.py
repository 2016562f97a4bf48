"""Which conditions a session is to run, and whether it calibrates first."""

from fractions import Fraction

from flowbci.engine import (
    REQUIRED,
    Event,
    Events,
    Frequency,
    InputError,
    InputFile,
    Labels,
    Paced,
    param,
)
from flowbci.errors import unknown


class SessionPlan(Paced, name="session_plan"):
    """Check what a session was asked for, and tell its protocol whether to calibrate first.

    Its one event, `plan` at time 0, has the value {calibrate: true} if there is no model.
    """

    inputs = {}
    outputs = {"out": Events}
    conditions: Labels = param(REQUIRED, "The conditions that are to run.")
    known: Labels = param(REQUIRED, "The conditions that the graph has.")
    model: InputFile | None = param(None, "The saved fit that makes a calibration needless.")
    iaf: Frequency | None = param(None, "The IAF that goes with `model`.")
    itf: Frequency | None = param(None, "The ITF that goes with `model`.")

    def setup(self) -> Events:
        for name in self.conditions:
            if name not in self.known:
                raise InputError(unknown("condition", name, self.known), "conditions")
        for key in ("iaf", "itf"):
            if self.model and not getattr(self, key):
                raise InputError(f"a model needs its calibration's {key}: --set {key}=...", key)
            if getattr(self, key) and not self.model:
                self.notes.append(f"there is no model, so {key} is measured afresh with one")
        return Events()

    def reset(self) -> None:
        self._told = False

    def pull(self, end: Fraction) -> list[Event]:
        if self._told or not end:
            return []
        self._told = True
        return [Event(Fraction(0), "plan", {"calibrate": self.model is None})]
