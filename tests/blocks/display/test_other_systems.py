"""What Windows and macOS do to the window, played to the real one by code put into its process."""

import pytest
from xvfb import is_grey

from flowbci import InputError, RunError

pytestmark = pytest.mark.slow

BOARD = {"type": "checkerboard", "in": "on", "photodiode": "none"}
WINDOWED = {
    "on": {"type": "constant", "value": 1},
    "board": BOARD | {"renderer": "raster", "windowed": True},
}
# Like the system's loop while a title bar is held, this one serves timers and does not return.
HELD = """
    import os, time
    from PySide6.QtCore import QEventLoop, QTimer
    from flowbci_blocks.display._window import surfaces

    def key_pressed(window, event):
        loop, timer = QEventLoop(), QTimer(interval=20)

        def look():
            if os.path.exists("let go"):
                loop.quit()
            if os.path.exists("hang"):
                time.sleep(100)

        timer.timeout.connect(look)
        timer.start()
        loop.exec()

    surfaces.Window.keyPressEvent = key_pressed
"""
# On a clock of their own while they are measured, so that a busy machine makes no difference.
SWAPS = """
    import math
    from flowbci_blocks.display._window.surfaces import OpenGLWindow as Window

    time = 0.0

    def swap(window):
        global time
        time = (math.floor(time * {rate} + 1e-6) + 1) / {rate}
        return time

    def wait_until(window, moment):
        global time
        time = max(time, moment)

    def measured(window, measure=refresh.measure_refresh):
        with mock.patch.multiple(
            Window, swap=swap, wait_until=wait_until, now=lambda _: time, clear=lambda _: None
        ):
            return measure(window)

    refresh.measure_refresh = measured
"""
NEVER_ACTIVE = """
    import os
    from flowbci_blocks.display._window import surfaces, win32

    surfaces.Window.isActive = lambda window: False
    win32.esc_is_down = lambda: os.path.exists("esc")
"""


@pytest.fixture
def system(write, tmp_path, monkeypatch):
    def system(code):
        imports = "    from unittest import mock\n    from flowbci_blocks.display import refresh\n"
        write(imports + code, "sitecustomize.py")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        monkeypatch.chdir(tmp_path)

    return system


def patterned(shot):
    return {0, 255} <= set(shot[130, 170:470, 0])


def warned(run, words):
    return lambda: words in " ".join(run.run.runner.outcome.warnings)


@pytest.mark.parametrize("ending", ["let go", "hang"])
def test_a_held_window_is_grey_and_ends_the_run_only_if_it_hangs(
    system, live, xvfb, tmp_path, monkeypatch, ending
):
    system(HELD)
    run = live(WINDOWED)
    xvfb.wait_for(patterned)
    xvfb.press("a")
    run.until(warned(run, "grey while it is held"))
    if ending == "hang":
        monkeypatch.setattr("flowbci_blocks.display.link._HELD_S", 0.5)
        (tmp_path / ending).touch()
        with pytest.raises(RunError, match=r"showed no frame for 0\.5 s"):
            run.result()
        return
    xvfb.wait_for(lambda shot: is_grey(shot[120:360, 160:480]))
    for _ in range(30):
        run.advance(0.05)
        assert is_grey(xvfb.screenshot()[120:360, 160:480])
    (tmp_path / ending).touch()
    xvfb.wait_for(patterned)
    assert run.stop().status == "stopped"


def test_frames_faster_than_the_screen_allow_no_flicker_that_it_cannot_show(system, live):
    system(SWAPS.format(rate=120))
    with pytest.raises(InputError, match="refreshes at 60 Hz cannot show 40 Hz"):
        live(WINDOWED | {"board": BOARD | {"frequency": 40}}).result()


@pytest.mark.parametrize("rate", [60, 100])
def test_only_frames_at_the_rate_of_the_screen_are_vsync(system, xvfb, rate):
    from flowbci_blocks.display.diagnose import diagnose

    system(SWAPS.format(rate=rate))
    with xvfb.for_children():
        said = " ".join(finding.detail for finding in diagnose())
    assert ("with vsync" if rate == 60 else "no vsync: frames come at 100 Hz on a") in said
    assert "can flicker at 30, 20, 15" in said


def test_a_window_that_never_gets_the_keyboard_says_so_and_heeds_esc(system, live, tmp_path):
    system(NEVER_ACTIVE)
    run = live(WINDOWED)
    run.until(warned(run, "does not have the keyboard"))
    (tmp_path / "esc").touch()
    assert run.result().summary["reason"] == "Esc was pressed"
