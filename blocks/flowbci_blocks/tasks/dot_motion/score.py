from dataclasses import asdict, dataclass
from fractions import Fraction
from statistics import fmean
from typing import Any

from flowbci.engine import Duration, Event, Events, Label, Labels, Timed, matches, param
from flowbci_blocks.events.agenda import Agenda
from flowbci_blocks.tasks.dot_motion.trials import CANCEL, MOTION


@dataclass
class _Trial:
    stage: str
    side: str
    answer: str | None = None
    seconds: float = 0


class DotScore(Timed, name="dot_score"):
    """Score the random-dot test for each stage of a protocol; the metrics begin with its name.

    A trial's answer is the first left or right key within `window` of the motion as it was shown;
    such a key at any other time is a false alarm. The reaction time is the mean over right answers.
    """

    inputs = {"screen": Events, "trials": Events, "protocol": Events}
    outputs = {}
    phases: Labels = param("dots", "The phases of the test; * stands for any text.")
    window: Duration = param(2.4, "How long after the motion began an answer counts.")
    by: Label = param("stage", "The value of the protocol's phases by which to group the trials.")

    def reset(self) -> None:
        self._agenda, self._trials = Agenda(), list[_Trial]()
        self._alarms: dict[str, int] = {}
        self._stage: str | None = None
        self._onset: Fraction | None = None  # of the latest trial, if that was shown
        self._cancelled = self._paused = False

    def checkpoint(self) -> Any:
        return {"trials": [*map(asdict, self._trials)], "alarms": self._alarms}

    def restore(self, state: Any) -> None:
        self._trials, self._alarms = [_Trial(**one) for one in state["trials"]], {**state["alarms"]}

    def step(self, start: Fraction, end: Fraction, *inputs: list[Event]) -> None:
        screen, trials, protocol = inputs
        self._agenda.hear(protocol, self._follow)
        self._agenda.hear(trials, self._plan, 1)
        self._agenda.hear(screen, self._see, 2)
        self._agenda.run(end)

    def _follow(self, event: Event) -> None:
        what, _, name = event.label.partition("/")
        if what in ("pause", "resume"):
            self._paused = what == "pause"
        elif what in ("start", "end") and matches(name, self.phases):
            values = event.value if isinstance(event.value, dict) else {}
            self._stage = str(values.get(self.by, "all")) if what == "start" else None
            self._onset = None

    def _plan(self, event: Event) -> None:
        if event.label.startswith(MOTION):
            self._onset, self._cancelled = None, False
        elif event.label == CANCEL:
            if self._onset is not None:
                self._trials.pop()
            self._onset, self._cancelled = None, True

    def _see(self, event: Event) -> None:
        if self._stage is None or self._paused:
            return
        if event.label.startswith(MOTION) and not self._cancelled:
            self._onset = event.time
            self._trials.append(_Trial(self._stage, event.label.removeprefix(MOTION)))
        elif event.label in ("key/left", "key/right"):
            if self._onset is None or not 0 < (delay := event.time - self._onset) <= self.window:
                self._alarms[self._stage] = self._alarms.get(self._stage, 0) + 1
            elif (trial := self._trials[-1]).answer is None:
                trial.answer, trial.seconds = event.label.removeprefix("key/"), float(delay)

    def metrics(self) -> dict[str, Any]:
        found: dict[str, dict[str, Any]] = {}
        for stage in dict.fromkeys(trial.stage for trial in self._trials):
            trials = [trial for trial in self._trials if trial.stage == stage]
            times = [1000 * trial.seconds for trial in trials if trial.answer == trial.side]
            accuracy = len(times) / len(trials)
            for key, value in {
                "trials": len(trials),
                "accuracy": accuracy,
                "reaction_ms": fmean(times) if times else None,
                "reaction_over_accuracy": fmean(times) / accuracy if times else None,
                "false_alarms": self._alarms.get(stage, 0),
            }.items():
                found.setdefault(f"{self.name}_{key}", {})[stage] = value
        return found
