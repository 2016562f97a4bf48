"""Which of an experiment's conditions is running."""

from flowbci.engine import (
    REQUIRED,
    Event,
    Labels,
    matches,
    param,
)
from flowbci_blocks.protocol.following import During, Whereabouts


def condition_of(where: Whereabouts) -> str:
    """The value `condition` of the innermost phase that is running."""
    values = where.running[-1].value if where.running else None
    return str(values.get("condition", "")) if isinstance(values, dict) else ""


class InCondition(During, name="in_condition"):
    """1 during some phases of some conditions, and 0 otherwise and in a pause. A phase's
    condition is its value `condition`."""

    conditions: Labels = param(REQUIRED, "The conditions' names; * stands for any text.")

    def level_after(self, event: Event) -> float:
        return super().level_after(event) * matches(condition_of(self._where), self.conditions)
