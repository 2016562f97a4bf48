"""A small copy of the participant's screen, which cannot flash."""

from time import monotonic

from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

# Pictures of flicker would alternate at random. One a second, faded in, is at most half a flash
# a second; guidelines on photosensitivity allow three.
EVERY_S, _FADE_S = 1.0, 0.6


class ScreenCopy(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._png, self._old, self._new, self._taken = b"", QImage(), QImage(), -EVERY_S
        self._fading = QTimer(self, interval=50)
        self._fading.timeout.connect(self._fade)
        self.setMinimumHeight(40)

    def sizeHint(self) -> QSize:
        return QSize(256, 150)

    def offer(self, png: bytes) -> None:
        if png != self._png and monotonic() - self._taken >= EVERY_S:
            image = QImage.fromData(png)
            self._old, self._new = image if self._new.isNull() else self._new, image
            self._png, self._taken = png, monotonic()
            self._fading.start()
            self.update()

    def _fade(self) -> None:
        if monotonic() - self._taken > _FADE_S:
            self._fading.stop()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        area = QRectF(self.rect())
        fitted = self._new.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        area.setSize(fitted.toSizeF())
        area.moveCenter(QRectF(self.rect()).center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(area, QColor("black"))
            painter.drawImage(area, self._old)
            painter.setOpacity(min(1.0, (monotonic() - self._taken) / _FADE_S))
            painter.drawImage(area, self._new)
