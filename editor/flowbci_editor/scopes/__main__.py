"""The operator's window, behind `flowbci signal` and `flowbci run --scope` or `--wait`."""

import gc
import os
import sys
import threading

from flowbci.errors import InputError
from flowbci.processes import Parent
from flowbci_editor.startup import collect_garbage, start_qt


def lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        below_normal = 0x4000
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), below_normal)
    else:
        os.nice(10)


def main() -> None:
    parent = Parent()
    try:
        application = start_qt(parent.exit)
    except InputError as error:
        return parent.exit(str(error))
    from PySide6.QtCore import QSize, Qt, QTimer
    from PySide6.QtGui import QShortcut

    from flowbci_editor.operator.panel import OperatorPanel
    from flowbci_editor.theme import look

    look.use("desktop")
    gc.disable()
    panel, ended = OperatorPanel(), threading.Event()
    panel.ordered.connect(parent.send)
    panel.setWindowTitle(f"{parent.settings['title']} – flowbci")

    def escape() -> None:
        """The flicker warning promises that Esc stops it, whichever window has the keyboard."""
        if panel.histories.stage.get("flickers"):
            parent.send({"stop": True})

    QShortcut(Qt.Key.Key_Escape, panel).activated.connect(escape)
    # The keyboard, and Esc with it, must stay with the stimulus window.
    panel.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
    panel.resize(QSize(1280, 800).boundedTo(application.primaryScreen().availableSize()))
    panel.show()
    application.processEvents()

    def catch_up() -> None:
        if ended.is_set():
            parent.exit()
        collect_garbage()

    timer = QTimer(interval=50)
    timer.timeout.connect(catch_up)
    timer.start()
    gc.freeze()
    lower_priority()
    parent.listen(panel.histories.take, ended.set)
    parent.ready()
    application.exec()
    return parent.exit()


if __name__ == "__main__":
    main()
