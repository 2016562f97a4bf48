"""Starting Qt, with a plain message where it would otherwise abort."""

import gc
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flowbci.errors import InputError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_NO_DISPLAY = "there is no display. Run this on a desktop, or set DISPLAY (often to :0)."
_DOCTOR = "`flowbci doctor` says what to install."


def collect_garbage() -> None:
    """Left to itself, Python would collect in any thread, and destroy Qt's objects there."""
    counts = zip(gc.get_count(), gc.get_threshold(), strict=True)
    if due := [generation for generation, (count, most) in enumerate(counts) if count > most]:
        gc.collect(due[-1])


def has_display() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform != "linux" or any(map(os.environ.get, variables))


def start_qt(give_up: Callable[[str], None]) -> "QApplication":
    """Raises `InputError` if it can. Otherwise `give_up` gets the cause, and must not return."""
    if not has_display():
        raise InputError(_NO_DISPLAY)
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise InputError(f"Qt does not load: {error}. {_DOCTOR}") from None
    heard: list[str] = []

    def listen(kind: QtMsgType, _: Any, text: str) -> None:
        heard.append(text)
        if kind == QtMsgType.QtFatalMsg:
            unreachable = "could not connect to display" in " ".join(heard)
            give_up(_NO_DISPLAY if unreachable else f"Qt cannot start: {heard[0]} {_DOCTOR}")

    previous = qInstallMessageHandler(listen)
    running = QApplication.instance()
    application = running if isinstance(running, QApplication) else QApplication(["flowbci"])
    qInstallMessageHandler(previous)
    application.setApplicationName("flowbci")
    return application
