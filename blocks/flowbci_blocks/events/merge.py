from flowbci.engine import (
    Block,
    Event,
    Events,
    Labels,
    Port,
    matches,
    param,
)


class MergeEvents(Block, name="merge_events"):
    """The events of all the inputs in order of time, or only those with some labels."""

    inputs = {"in": Port(Events, many=True)}
    outputs = {"out": Events}
    labels: Labels | None = param(
        None, "The events to keep; * stands for any text. By default all."
    )

    def setup(self, *inputs: Events) -> Events:
        return inputs[0] if len(set(inputs)) == 1 else Events()

    def step(self, *inputs: list[Event]) -> list[Event]:
        kept = [
            e for chunk in inputs for e in chunk if not self.labels or matches(e.label, self.labels)
        ]
        return sorted(kept, key=lambda event: event.due)
