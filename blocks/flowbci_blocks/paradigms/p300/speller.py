"""Running the speller: which letter is next, and in what order its flashes come."""

import zlib
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import fmean
from typing import Any

import numpy as np

from flowbci.engine import (
    NEVER_MARKED,
    Duration,
    Event,
    Events,
    InputError,
    Labels,
    Paced,
    Port,
    matches,
    param,
)
from flowbci.errors import quoted
from flowbci.units import show_time
from flowbci_blocks.events.agenda import Agenda
from flowbci_blocks.paradigms.p300.decision import accuracy_by_repetitions
from flowbci_blocks.paradigms.p300.difficulty import REPETITIONS, SPELLED
from flowbci_blocks.paradigms.p300.grid import CANCEL, LETTER, UNKNOWN, OnGrid

FEEDBACK, CLEAR = "feedback", "clear"

_SHORTEST_FLASH = Fraction(1, 100)


@dataclass
class _Run:
    phase: Event
    word: str
    repetitions: int
    feedback: bool
    adaptive: bool
    random: np.random.Generator
    decisions: list[dict[str, Any]] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(d["choice"] or UNKNOWN for d in self.decisions) * self.feedback


class Speller(OnGrid, Paced, name="speller"):
    """Have a word spelled in each of some phases of a protocol, letter by letter.

    The phase's values are the `word` (? is a free letter), and optionally `repetitions`,
    `feedback: false`, and `adaptive: true` to take the repetitions from that input. `out` tells a
    `speller_grid` what to show. `results` has `spelled` after each word. A pause abandons the
    letter, which then begins again.
    """

    inputs = {"protocol": Events, "decisions": Events, "repetitions": Port(Events, optional=True)}
    outputs = {"out": Events, "results": Events}
    on_invalid = NEVER_MARKED
    lookahead = Fraction(1, 4)  # it answers this much later, which is what lets its loops close

    phases: Labels = param("spelling", "The phases in which to spell; * stands for any text.")
    repetitions: int = param(
        12, "How often each row and column flashes, unless the phase says.", ge=1, le=1000
    )
    flash: Duration = param("100 ms", "How long a flash lasts.")
    gap: Duration = param("75 ms", "From the end of one flash to the next.")
    cue: Duration = param(2, "From showing the target to the first flash.")
    feedback: Duration = param(1, "How long the choice is shown.")
    patience: Duration = param(5, "Give a letter up if its decision is this much overdue.")
    words: list[Any] = param([], "Words, or lists of them, to check against the grid beforehand.")

    def setup(self, *inputs: Events | None) -> tuple[Events, Events]:
        self.check_grid()
        for key in ("flash", "gap"):
            if getattr(self, key) < _SHORTEST_FLASH:
                raise InputError("must be 10 ms or more", key)
        for entry in self.words:
            for word in entry if isinstance(entry, list) else [entry]:
                self._word(word, "words")
        return Events(), Events()

    def _word(self, word: Any, parameter: str | None = None) -> str:
        if isinstance(word, bool) or not isinstance(word, str | int) or word == "":
            raise InputError(f"got {quoted(word)}; expected a word to spell", parameter)
        return self.symbols(str(word), parameter)

    def reset(self) -> None:
        self._agenda = Agenda()
        self._run: _Run | None = None
        self._adapted: int | None = None
        self._number, self._awaited, self._paused = 0, False, False

    def push(
        self, protocol: list[Event], decisions: list[Event], repetitions: list[Event] | None
    ) -> None:
        self._agenda.hear(repetitions, self._adapt, 0, self.lookahead)
        self._agenda.hear(decisions, self._decided, 1, self.lookahead)
        self._agenda.hear(protocol, self._follow, 2, self.lookahead)

    def pull(self, end: Fraction) -> tuple[list[Event], list[Event]]:
        events = self._agenda.run(end)
        return [e for e in events if e.label != SPELLED], [e for e in events if e.label == SPELLED]

    def _adapt(self, event: Event) -> None:
        if event.label == REPETITIONS:
            self._adapted = event.value

    def _follow(self, event: Event) -> None:
        what, _, name = event.label.partition("/")
        if what in ("pause", "resume"):
            self._paused = what == "pause"
            self._abandon()
            self._go_on()
        elif what == "start" and matches(name, self.phases):
            self._abandon()
            self._run = self._planned(event)
            self._go_on()
        elif what == "end" and matches(name, self.phases) and self._run:
            self._abandon()
            self._conclude(self._run)

    def _planned(self, phase: Event) -> _Run:
        values = phase.value if isinstance(phase.value, dict) else {}
        place = str(values.get("path", phase.label))
        adaptive = bool(values.get("adaptive"))
        count = self._adapted if adaptive else values.get("repetitions", self.repetitions)
        try:
            if type(count) is not int or not 1 <= count <= 1000:
                source = "on the input" if adaptive else "in its values"
                raise InputError(
                    f"expected `repetitions` of 1 to 1000 {source}; got {quoted(count)}"
                )
            word = self._word(values.get("word"))
        except InputError as error:
            raise InputError(f"the phase {place}: {error}") from None
        # Seeded by the place, so that a resumed run flashes as the first would have.
        random = np.random.default_rng([self.context.seed, zlib.crc32(place.encode())])
        return _Run(phase, word, count, bool(values.get("feedback", True)), adaptive, random)

    def _abandon(self) -> None:
        self._agenda.cancel_timers()
        if self._awaited:
            self._awaited = False
            self._agenda.emit(CANCEL, {"number": self._number})

    def _order(self, run: _Run) -> list[str]:
        """Each row and column once in every repetition, and none twice running."""
        order: list[str] = []
        while len(order) < run.repetitions * len(self.flashes):
            shuffled = [self.flashes[n] for n in run.random.permutation(len(self.flashes))]
            order += shuffled if order[-1:] != shuffled[:1] else []
        return order

    def _go_on(self) -> None:
        if not (run := self._run) or self._paused:
            return
        if len(run.decisions) == len(run.word):
            self._conclude(run)
            return
        self._number, self._awaited = self._number + 1, True
        order, period = self._order(run), self.flash + self.gap
        times = {"cue": float(self.cue), "flash": float(self.flash), "period": float(period)}
        self._agenda.emit(
            LETTER + run.word[len(run.decisions)],
            {"number": self._number, "word": run.word, "text": run.text, "order": order} | times,
        )
        overdue = self._agenda.now + self.cue + len(order) * period + self.patience
        self._agenda.at(overdue, self._give_up)

    def _give_up(self) -> None:
        self.context.warn(
            "speller/skipped",
            f"{self.name}: a letter was left out, as it was not decided within "
            f"{show_time(self.patience)} of its flashes' end. Is the window covered?",
        )
        self._abandon()
        self._take({"choice": None, "truth": None, "choices": ""})

    def _decided(self, event: Event) -> None:
        value = event.value
        if self._awaited and isinstance(value, dict) and value.get("number") == self._number:
            self._awaited = False
            self._agenda.cancel_timers()
            self._take(value)

    def _take(self, decision: dict[str, Any]) -> None:
        assert self._run
        self._run.decisions.append(decision)
        if self._run.feedback:
            shown = {"choice": decision["choice"], "word": self._run.word, "text": self._run.text}
            self._agenda.emit(FEEDBACK, shown)
        self._agenda.at(self._agenda.now + self.feedback * self._run.feedback, self._go_on)

    def _conclude(self, run: _Run) -> None:
        # A run with no feedback is a calibration, which is no test even if a fit is in force.
        tested = run.decisions if run.feedback else []
        right = [d["choice"] == d["truth"] for d in tested if d["truth"]]
        values, self._run = run.phase.value, None
        result = {
            "word": run.word,
            "text": run.text,
            "repetitions": run.repetitions,
            "adaptive": run.adaptive,
            "scored": len(right),
            "right": sum(right),
            "accuracy": fmean(right) if right else None,
            "accuracy_by_repetitions": accuracy_by_repetitions(tested),
        }
        self._agenda.emit(CLEAR)
        self._agenda.emit(SPELLED, values | result)
