import math
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QRadialGradient

from flowbci_blocks.display.painter import Frame, Painter, Screen

_GLIDE_S = 0.15
_LARGEST_SPHERE = 0.9  # of the screen's height


class Gauge(Painter):
    def __init__(self, settings: dict[str, Any], screen: Screen) -> None:
        super().__init__(settings, screen)
        self._frame, self._level, self._good = -math.inf, 0.0, 0.0

    def paint(self, canvas: QPainter, frame: Frame, command: dict[str, Any]) -> Any:
        share = -math.expm1((self._frame - frame.index) / self.screen.refresh / _GLIDE_S)
        self._level += share * (command["level"] - self._level)
        self._good += share * (command["good"] - self._good)
        self._frame = frame.index
        self.still(canvas, frame, command)
        return command

    def still(self, canvas: QPainter, frame: Frame, command: dict[str, Any]) -> None:
        red, green, blue = (
            round(a + self._good * (b - a)) for a, b in zip(*self.settings["colors"], strict=True)
        )
        self.draw(canvas, frame, self._level, QColor(red, green, blue))

    def draw(self, canvas: QPainter, frame: Frame, level: float, color: QColor) -> None:
        raise NotImplementedError


class Sphere(Gauge):
    def draw(self, canvas: QPainter, frame: Frame, level: float, color: QColor) -> None:
        centre, radius = (
            QPointF(frame.width / 2, frame.height / 2),
            level * _LARGEST_SPHERE * frame.height / 2,
        )
        shading = QRadialGradient(centre, radius, centre - QPointF(radius, radius) * 0.35)
        for position, darkness in ((0, 100), (0.6, 112), (1, 165)):
            shading.setColorAt(position, color.darker(darkness))
        canvas.setRenderHint(QPainter.RenderHint.Antialiasing)
        canvas.setPen(Qt.PenStyle.NoPen)
        canvas.setBrush(shading)
        canvas.drawEllipse(centre, radius, radius)


class Bar(Gauge):
    def draw(self, canvas: QPainter, frame: Frame, level: float, color: QColor) -> None:
        right, up = (share * frame.height for share in self.settings["position"])
        height = self.settings["height"] * frame.height
        box = QRectF(0, 0, height / 8, height)
        box.moveCenter(QPointF(frame.width / 2 + right, frame.height / 2 - up))
        canvas.fillRect(box.adjusted(-3, -3, 3, 3), QColor(40, 40, 40))
        canvas.fillRect(box.adjusted(0, (1 - level) * height, 0, 0), color)
