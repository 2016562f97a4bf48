"""Scenes whose sizes are in degrees of visual angle."""

from fractions import Fraction
from typing import Any

from flowbci.engine import Event, InputError, param
from flowbci_blocks.display.fitted import SHRUNK
from flowbci_blocks.display.scene import Scene

_PLAUSIBLE_CM = 5, 300


class InDegrees(Scene):
    """A painter that has to draw smaller than asked emits `shrunk`, with the factor."""

    distance: float = param(60, "From the eyes to the screen.", unit="cm", ge=10, le=1000)
    screen_height: float | None = param(
        None,
        "The height of the monitor's picture. By default what the monitor says, which may be off.",
        unit="cm",
        ge=_PLAUSIBLE_CM[0],
        le=_PLAUSIBLE_CM[1],
    )

    def settings(self, refresh: float) -> dict[str, Any]:
        assert self._link
        monitor = self._link.facts["monitors"][self._link.facts["number"] - 1]
        height = self.screen_height or monitor["height_mm"] / 10
        if not _PLAUSIBLE_CM[0] <= height <= _PLAUSIBLE_CM[1]:
            raise InputError(
                f"the monitor says that it is {height:g} cm high. Measure its picture, and set "
                "`screen_height`"
            )
        return {"distance_px": self.distance * monitor["height"] / height}

    def pull(self, end: Fraction, /) -> list[Event]:
        events: list[Event] = super().pull(end)
        for event in events:
            if event.label == SHRUNK:
                self.context.warn(
                    "display/shrunk",
                    f"'{self.name}' does not fit in the window, and is drawn at "
                    f"{event.value:.0%} of its size. Sit closer and set `distance`",
                )
        return events
