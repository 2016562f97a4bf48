"""Feedback in the stimulus window."""

from typing import Any

from flowbci.engine import Array, Port, Signal, param
from flowbci_blocks.display.scene import VISIBLE, Position, Scene, newest, rgb

_PAINTERS = "flowbci_blocks.feedback._painters"


class Gauge(Scene):
    """A level from 0 to 1 in one of two colours. Both glide, so that a noisy level cannot flash."""

    inputs = {"in": Signal, "good": Port(Signal, optional=True), **VISIBLE}
    single = ("in", "good", "visible")
    color: str = param("white", "Its colour while `good` is above 0 or not wired.")
    bad_color: str = param("red", "Its colour otherwise.")

    def setup(self, *inputs: Any, **_: Any) -> Any:
        self._colors = [rgb(self.bad_color, "bad_color"), rgb(self.color)]
        return super().setup(*inputs)

    def reset(self) -> None:
        super().reset()
        self._level = self._good = 0.0

    def settings(self, refresh: float) -> dict[str, Any]:
        return {"colors": self._colors}

    def command(self, level: Array, good: Array | None, *_: Any) -> dict[str, Any]:
        self._level = min(max(newest(level, self._level), 0), 1)
        self._good = 1 if good is None else newest(good, self._good)
        return {"level": round(self._level, 3), "good": self._good > 0}


class Sphere(Gauge, name="sphere"):
    """Show a sphere whose diameter follows the input, from 0 to 1 for most of the screen."""

    painter = f"{_PAINTERS}:Sphere"


class Bar(Gauge, name="bar"):
    """Show an upright bar that the input fills, from 0 to 1."""

    painter = f"{_PAINTERS}:Bar"
    depth = 5
    position: Position = param([0.5, 0], "The bar's centre, right and up, in screen heights.")
    height: float = param(0.6, "Its height, in screen heights.", gt=0, le=1)

    def settings(self, refresh: float) -> dict[str, Any]:
        return super().settings(refresh) | {"position": self.position, "height": self.height}
