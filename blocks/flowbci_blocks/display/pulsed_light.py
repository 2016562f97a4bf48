from typing import Any

from flowbci.engine import Array, Band, InputError, Signal, param
from flowbci_blocks.display.scene import VISIBLE, Position, Scene, newest, rgb

_FEWEST_FRAMES = 4  # in a cycle; with fewer, a sampled sine beats visibly against the refresh


class PulsedLight(Scene, name="pulsed_light"):
    """Pulse the stimulus window, or a square in it, as a sine whose frequency follows a signal.

    The phase runs on the frames' times, so a cycle need not be a whole number of frames, and a new
    frequency makes no jump. At 0 Hz, or outside `range`, there is no light.
    """

    flickers = True
    inputs = {"frequency": Signal, **VISIBLE}
    single = ("frequency", "visible")
    painter = "flowbci_blocks.display._window.painters:PulsedLightPainter"
    depth = -1

    limits: Band = param([4, 8], "The frequencies that may be shown.", key="range")
    contrast: float = param(
        0.5, "At 1 it swings from black to the colour.", ge=0, le=1, tunable=True
    )
    color: str = param("white", "The bright phase: a name, or a code in quotes such as '#ff8000'.")
    size: float | None = param(
        None, "The square's side, in screen heights. By default the whole screen.", gt=0, le=4
    )
    position: Position = param([0, 0], "The square's centre, right and up, in screen heights.")

    def setup(self, *inputs: Any, **_: Any) -> Any:
        rgb(self.color)
        return super().setup(*inputs)

    def reset(self) -> None:
        super().reset()
        self._frequency, self._warned = 0.0, False

    def settings(self, refresh: float) -> dict[str, Any]:
        if self.limits[1] > (highest := refresh / _FEWEST_FRAMES):
            raise InputError(
                f"a screen that refreshes at {refresh:.5g} Hz shows a sine of up to {highest:.4g} "
                f"Hz, not {self.limits[1]:g} Hz. Lower `range`, or use a `flicker` block.",
                "range",
            )
        return {"color": rgb(self.color), "size": self.size, "position": self.position}

    def command(self, frequency: Array, *_: Any) -> dict[str, Any]:
        # What was decided on stale data must not be shown later, either.
        spoilt = self.context.stale and len(frequency)
        hertz = self._frequency = 0.0 if spoilt else newest(frequency, self._frequency)
        if hertz and self.limits[0] <= hertz <= self.limits[1]:
            return {"frequency": hertz, "contrast": self.contrast}
        if hertz and not self._warned:
            self._warned = True
            message = f"'{self.name}': {hertz:g} Hz is outside its `range`, so there is no light"
            self.context.warn("display/frequency", message)
        return {"frequency": 0.0, "contrast": 0.0}
