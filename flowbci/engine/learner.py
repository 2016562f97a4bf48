"""Fit, then apply: the one mechanism behind calibrations and classifiers."""

import json
import threading
from concurrent.futures import Future
from dataclasses import replace
from fnmatch import fnmatchcase
from fractions import Fraction
from itertools import compress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel

from flowbci.engine.block import Timed
from flowbci.engine.parameters import Duration, InputFile, Labels, OutputFile, RecordingPaths, param
from flowbci.engine.ports import Epochs, Event, Sampled, Spec
from flowbci.engine.rules import LEAST_VALID, Rule
from flowbci.engine.stretches import Stretch as Stretch
from flowbci.engine.stretches import valid_part
from flowbci.engine.validation import check_fields
from flowbci.errors import InputError, listed, quoted
from flowbci.files import safe_name, to_json, write_atomically
from flowbci.graph.values import to_plain

FORMAT = 1
_NEVER = Fraction(10**9)


def matches(label: str, patterns: list[str] | None) -> bool:
    """Whether a label is one of those given, in which `*` stands for any text."""
    return any(
        label == p or ("*" in p and fnmatchcase(label, _only_stars(p))) for p in patterns or ()
    )


def _only_stars(pattern: str) -> str:
    return pattern.replace("[", "[[]").replace("?", "[?]")


def fit_path(folder: Path, block: str, suffix: str = "") -> Path:
    return folder / "fits" / f"{safe_name(block)}{suffix}.json"


class Learner(Timed):
    """A block that collects its inputs, fits something to them, saves it and then applies it.

    A subclass declares `Fit`, a pydantic model of plain data, and writes `prepare`, `learn`, `use`
    and `apply`. Its last input is `control`, optional events.
    """

    Fit: ClassVar[type[BaseModel]]

    load: InputFile | None = param(None, "A saved fit to start with.")
    train_on: RecordingPaths | None = param(
        None,
        "Recordings to fit to before the run. Each goes through the blocks that feed this one.",
    )
    fit_at: Duration | None = param(
        None, "Fit at this time of the run. With no time, event or file, it fits when the run ends."
    )
    fit_on: Labels | None = param(
        None, "Fit, to all collected so far, at these events on `control`."
    )
    collect_from: Labels | None = param(
        None, "Collect only after one of these events on `control`."
    )
    collect_until: Labels | None = param(None, "Pause collecting at these events on `control`.")
    save: OutputFile | None = param(None, "Write the fit here too, besides the run folder.")

    starting: Any = None  # the fit in force at time 0
    trigger: Event | None = None  # the event of `fit_on` that asked for the latest fit
    rehearsing = False  # only collecting, for `train_on`
    fit: Any = None  # the fit in force
    on_invalid: Rule | None = Rule("held", memory=1)
    # True if `learn` gives a channel of zeros no weight: a dead one is then passed to it as that.
    spares_dead_channels = False
    _left_out: tuple[float, list[str]] = 0.0, []  # of the latest examples: a share, and channels

    def prepare(self, *inputs: Any, **_: Any) -> Any:
        """As `setup`, without `control`."""
        raise NotImplementedError

    def learn(self, examples: list[Stretch]) -> Any:
        """Return a `Fit`. Of the other blocks' data it has only `examples` and `trigger`.

        In a real-time run this is called in a thread, so it must change nothing.
        """
        raise NotImplementedError

    def use(self, fit: Any) -> None:
        """Get ready to apply a fit, or raise `InputError` if it does not suit the inputs."""

    def depend_on(self, weights: Any, memory: Fraction = Fraction(0)) -> None:
        """For `use`: the fit takes the first input alone, by a matrix of (outputs, channels)."""
        if self.on_invalid:
            links: Any = (weights != 0, *["none"] * (len(self.inputs) - 1))
            self.on_invalid = replace(self.on_invalid, links=links, memory=memory)

    def _depend_from(self, time: Fraction) -> None:
        """A block that spares dead channels must not be marked by them while it has no fit."""
        if self.on_invalid and self.spares_dead_channels:
            self.on_invalid = replace(self.on_invalid, since=time)

    def apply(self, *inputs: Any, **_: Any) -> Any:
        """As `step`. `self.fit` is None until there is one."""
        raise NotImplementedError

    def setup(self, *inputs: Spec | None) -> Any:
        *self.specs, control = inputs
        for key in ("fit_on", "collect_from", "collect_until"):
            if getattr(self, key) and control is None:
                raise InputError("needs events on the input `control`", key)
        if self.load and self.train_on:
            raise InputError("give `load` or `train_on`, not both", "load")
        outputs = self.prepare(*self.specs)
        if self.load:
            try:
                self.use(starting := self.read_fit(self.load))
            except InputError as error:
                raise InputError(f"{self.load}: {error}", "load") from None
            self.starting = starting
        return outputs

    def read_fit(self, path: Path) -> Any:
        try:
            document = json.loads(path.read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"this is not a saved fit ({error})") from None
        if not isinstance(document, dict) or not isinstance(document.get("fit"), dict):
            raise InputError("this is not a saved fit")
        if document.get("flowbci_fit") != FORMAT:
            raise InputError(
                f"the format is {quoted(document.get('flowbci_fit'))}; expected {FORMAT}"
            )
        if document.get("type") != self.type_name:
            raise InputError(
                f"it was saved by a {quoted(document.get('type'))} block, not a '{self.type_name}'"
            )
        return check_fields(self.Fit, document["fit"], "key")

    def _write(self, fit: Any, paths: list[Path | None]) -> None:
        text = to_json(
            {"flowbci_fit": FORMAT, "type": self.type_name, "fit": to_plain(fit.model_dump())}
        )
        for path in filter(None, paths):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, text)

    def _save(self, fit: Any) -> Any:
        folder = self.context.folder
        self._write(
            fit,
            [folder and fit_path(folder, self.name), None if self.context.replayed else self.save],
        )
        return fit

    def reset(self) -> None:
        self.fit, self._left_out = None, (0.0, [])
        self._depend_from(_NEVER)
        self._stretches, self._paused = [Stretch()], False
        self._news: list[Event] = []
        self._collecting = not self.collect_from
        self._fit_at = None if self.rehearsing else self.fit_at
        self._fits_at_end = not (
            self.load or self.train_on or self.fit_on or self.fit_at is not None
        )
        self._pending: list[Future[Any]] = []
        # A fit in a real-time run is ready when it is ready; a replay takes it up at the same time.
        self._adoptions = [
            Fraction(event.value["at"])
            for event in self.context.history
            if event.label == "run/fit" and event.value["block"] == self.name
        ]
        if self.starting is not None:
            self.use(self.starting)
            self.fit = self.starting
            self._depend_from(Fraction(0))
            self._announce(Fraction(0))

    def open(self) -> None:
        if self.starting is not None and not self.rehearsing:
            folder = self.context.folder
            self._write(self.starting, [folder and fit_path(folder, self.name, ".start")])
            if self.train_on:
                self._save(self.starting)

    def examples(self) -> list[Stretch]:
        """What has been collected and is valid. Too little of that counts as nothing."""
        collected, marked = [], False
        for steps in filter(None, self._stretches):
            columns = zip(self.specs, zip(*(step[0] for step in steps), strict=True), strict=True)
            stretch = Stretch(spec and _joined(pieces) for spec, pieces in columns)
            stretch.began, marked = steps.began, marked or any(step[1] for step in steps)
            collected.append((stretch, steps))
        if not marked:
            return [stretch for stretch, _ in collected]
        masked = [(stretch, self._masks(steps)) for stretch, steps in collected]
        examples, share, dead = valid_part(masked, self.spares_dead_channels)
        self._left_out = share, list(compress(getattr(self.specs[0], "channels", ()), dead))
        return examples if 1 - share >= LEAST_VALID else []

    def _masks(self, steps: Stretch) -> list[Any]:
        masks: list[Any] = [None] * len(self.specs)
        for index, spec in enumerate(self.specs):
            if isinstance(spec, Sampled | Epochs):
                masks[index] = np.concatenate(
                    [
                        own[index] if own else np.zeros((len(x[index]), len(spec.channels)), bool)
                        for x, own in steps
                    ]
                )
        return masks

    def invalid_account(self) -> str:
        """In words, what the latest `examples` lack; empty if nothing."""
        share, dead = self._left_out
        words = [f"{100 * share:.3g} % of the data was invalid, and is left out"] * bool(share)
        if dead:
            fate = "has no weight" if self.spares_dead_channels else "can be dropped with `select`"
            words.append(f"a dead channel {fate}: {listed(dead)}")
        return "; ".join(words)

    def learned(self, examples: list[Stretch]) -> Any:
        if not examples:
            raise InputError("nothing has been collected to fit to")
        return self.learn(examples)

    def _begin_fit(self) -> None:
        future, examples, earlier = Future[Any](), self.examples(), self._pending[-1:]
        if account := self.invalid_account():
            self.context.warn("data/left_out", f"{self.name}: {account}")
        elif not examples and self.fit is not None:  # as when a run resumes after its calibration
            return

        def work() -> None:
            try:
                for other in earlier:  # fits are saved in the order that they were asked for
                    other.exception()
                if account and not examples:
                    raise InputError(f"too little valid data is left to fit to: {account}")
                future.set_result(self._save(self.learned(examples)))
            except Exception as error:
                future.set_exception(error)

        self._pending.append(future)
        if self.context.realtime:
            threading.Thread(target=work, daemon=True).start()
        else:
            work()

    def _adopt(self, now: Fraction) -> None:
        while self._pending and self._pending[0].done():
            if self.context.replayed:
                if not self._adoptions or self._adoptions[0] > now:
                    return
                self._adoptions.pop(0)
            self.use(fit := self._pending.pop(0).result())
            if self.fit is None:
                self._depend_from(now)
            self.fit = fit
            self._announce(now)
            self.context.log("run/fit", {"block": self.name, "at": str(now)})

    def report(self) -> Any:
        """The value of the event that announces a fit. By default the whole fit."""
        return self.fit.model_dump()

    def _announce(self, now: Fraction) -> None:
        self._news.append(Event(now, self.title, self.report()))

    def news(self) -> list[Event]:
        """For `apply` to give out: an event under the block's name as each fit comes into force."""
        news, self._news = self._news, []
        return news

    def _break(self, began: Event | None) -> None:
        self._stretches.append(Stretch())
        self._stretches[-1].began = began

    def _obey(self, event: Event) -> None:
        if matches(event.label, self.collect_until):
            self._collecting = False
        if matches(event.label, self.fit_on) and not self.rehearsing:
            self.trigger = event
            self._begin_fit()
        if matches(event.label, self.collect_from):
            self._collecting = True
            self._break(event)
        if event.label.startswith(("pause/", "resume/")):
            self._paused = event.label.startswith("pause/")
            self._break(self._stretches[-1].began)

    def step(self, start: Fraction, end: Fraction, *inputs: Any) -> Any:
        *chunks, control = inputs
        events, timers = list(control or ()), [self._fit_at, *self._adoptions]
        inside = {event.due for event in events} | {time for time in timers if time is not None}
        results, now, masks = [], start, self.invalid_inputs
        for until in [*sorted(time for time in inside if start < time < end), end]:
            while events and events[0].due <= now:
                self._obey(events.pop(0))
            if self._fit_at is not None and self._fit_at <= now < end:
                self._fit_at = None
                self._begin_fit()
            self._adopt(now)
            pieces = [
                _between(*pair, start, now, until) for pair in zip(self.specs, chunks, strict=True)
            ]
            self.invalid_inputs = masks and tuple(
                _mask_between(*three, start, now, until)
                for three in zip(self.specs, chunks, masks, strict=False)
            )
            wanted = self.rehearsing or self._fits_at_end or self.fit_on or self._fit_at is not None
            if (
                self._collecting
                and not self._paused
                and wanted
                and any(piece is not None and len(piece) for piece in pieces)
            ):
                self._stretches[-1].append((pieces, self.invalid_inputs))
            results.append(self.apply(*pieces))
            now = until
        if len(results) == 1 or not self.outputs:
            return results[0]
        return (
            tuple(map(_joined, zip(*results, strict=True)))
            if len(self.outputs) > 1
            else _joined(results)
        )

    def finish(self) -> None:
        if self._fits_at_end and not self.rehearsing:
            self._begin_fit()
        elif self._fit_at is not None:
            self.context.warn("run/no_fit", f"the run ended before '{self.name}' was due to fit")
        for future in self._pending:
            try:
                self.fit = future.result()
            except InputError as error:  # the recording is whole, so the run has not failed
                self.context.warn("run/no_fit", f"'{self.name}' could not be fitted: {error}")


def _between(
    spec: Spec | None, chunk: Any, origin: Fraction, start: Fraction, end: Fraction
) -> Any:
    if isinstance(spec, Sampled):
        first = spec.grid.count(origin)
        return chunk[spec.grid.count(start) - first : spec.grid.count(end) - first]
    return chunk and [event for event in chunk if start <= max(event.due, origin) < end]


def _mask_between(
    spec: Spec | None, chunk: Any, mask: Any, origin: Fraction, start: Fraction, end: Fraction
) -> Any:
    if mask is None or isinstance(spec, Sampled):
        return mask if mask is None else _between(spec, mask, origin, start, end)
    return mask[np.array([start <= max(event.due, origin) < end for event in chunk], bool)]


def _joined(pieces: Any) -> Any:
    return (
        np.concatenate(pieces)
        if isinstance(pieces[0], np.ndarray)
        else [e for p in pieces for e in p]
    )
