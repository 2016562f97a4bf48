"""A painter's frames, drawn on an image."""

import numpy as np
from PySide6.QtGui import QImage, QPainter

from flowbci_blocks.display.painter import Frame

WIDTH, HEIGHT, DISTANCE = 800, 600, 1800  # in pixels


def draw(painter, index, command=None, height=HEIGHT):
    image, frame = QImage(WIDTH, height, QImage.Format.Format_RGB32), Frame(index, WIDTH, height)
    image.fill(0x808080)
    with QPainter(image) as canvas:
        painter.paint(canvas, frame, command or {})
    pixels = np.frombuffer(bytes(image.constBits()), np.uint8).reshape(height, WIDTH, 4)
    return pixels[..., 2::-1], dict(frame.events)
