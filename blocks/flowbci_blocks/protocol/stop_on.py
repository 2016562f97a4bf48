from collections.abc import Sequence

from flowbci.engine import Block, Event, Events, Labels, matches, param


class StopOn(Block, name="stop_on"):
    """Stop the run at an event, as Esc does in the stimulus window."""

    hardware = True  # a replay must go on to the recorded end
    inputs = {"in": Events}
    outputs = {}
    labels: Labels = param(["key/esc"], "The events that stop it; * stands for any text.")

    def step(self, events: Sequence[Event]) -> None:
        for event in events:
            if matches(event.label, self.labels):
                self.context.stop(f"the scene sent {event.label}")
