"""Every way in which flicker must stop, through real processes. test_frames.py has the timing."""

import ctypes
import signal
import time
from contextlib import suppress

import psutil
import pytest
from xvfb import is_blank, is_grey

from flowbci import RunError

BLOCKS = {
    "on": {"type": "constant", "value": 1},
    "board": {"type": "checkerboard", "renderer": "raster", "in": "on"},
}
GRAPH = """
    flowbci: 1
    blocks:
      on: {type: constant, value: 1}
      board: {type: checkerboard, renderer: raster, in: on}
"""
STUCK = """
    import ctypes
    from flowbci_blocks.display.painter import Painter
    from flowbci_blocks.display.scene import Scene

    class Hanging(Painter):
        def paint(self, canvas, frame, command):
            library = ctypes.PyDLL(None)  # no other Python thread runs during its calls
            library.mkdir(b"stuck", 0o700)
            library.sleep(100)

    class Stuck(Scene, name="stuck"):
        "Hangs."

        painter = f"{__file__}:Hanging"
"""


def wait_until_gone(process):
    deadline = time.monotonic() + 60
    with suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.01)


def patterned(shot):
    return {0, 255} <= set(shot[10, :, 0])


def stays_grey(xvfb):
    xvfb.wait_for(is_grey)
    for _ in range(20):
        time.sleep(0.007)
        assert is_grey(xvfb.screenshot())


def ask_to_close(xvfb):
    """What a window manager sends when the close button is clicked."""
    window = int(xvfb.xdotool("search", "--name", "flowbci stimulus").split()[0])
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(x11.XOpenDisplay(xvfb.variables["DISPLAY"].encode()))
    kind, wish = (x11.XInternAtom(display, n, 0) for n in (b"WM_PROTOCOLS", b"WM_DELETE_WINDOW"))
    client_message = (ctypes.c_long * 24)(33, 0, 0, 0, window, kind, 32, wish)
    x11.XSendEvent(display, ctypes.c_ulong(window), 0, ctypes.c_long(0), client_message)
    x11.XCloseDisplay(display)


@pytest.mark.parametrize("how", ["Esc", "closed"])
def test_esc_or_closing_greys_the_window_and_stops_the_run(live, xvfb, how):
    run = live(BLOCKS)
    xvfb.wait_for(patterned)
    run.context.stop = (reasons := []).append  # so the window must go grey by itself
    xvfb.press("Escape") if how == "Esc" else ask_to_close(xvfb)
    run.until(lambda: reasons)
    stays_grey(xvfb)
    assert how in reasons[0]


@pytest.mark.parametrize("fault", ["timeout", "stale"])
def test_lost_data_greys_the_window_until_fresh_commands_come(live, xvfb, fault):
    run = live(BLOCKS, ["board.contrast", "board.events"])
    xvfb.wait_for(patterned)
    if fault == "timeout":
        run.stepping.clear()
    else:
        run.stale = True
    stays_grey(xvfb)
    run.stale = False
    run.stepping.set()
    xvfb.wait_for(patterned)
    run.until(lambda: [v["contrast"] for v in run.values("shown")][-3:] == [1, 0, 1])
    run.advance(0.1)
    result = run.stop()
    assert fault in run.values("blanked")
    assert result.metrics["times_blanked"] >= 1
    assert (fault == "stale") or "went grey" in " ".join(result.summary["warnings"])
    off, on = [event.time for event in run.events if event.label == "shown"][-2:]
    assert result["board.contrast"][int((off + on) * 500), 0] == 0


@pytest.mark.slow
def test_a_contrast_from_stale_data_is_never_shown(live, xvfb):
    run = live(
        BLOCKS | {"on": {"type": "constant", "value": 1, "rate": 0.5}},
        ["board.contrast"],
        stale=True,
    )
    run.until(lambda: run.now > 0)
    run.stale = False
    xvfb.wait_for(patterned)
    assert not run.stop()["board.contrast"][:2000].any()


def test_a_crashed_window_fails_the_run(live, xvfb):
    run = live(BLOCKS)
    xvfb.wait_for(patterned)
    run.windows[0].kill()
    with pytest.raises(RunError, match=r"board.*stimulus window failed"):
        run.result()
    xvfb.wait_for(is_blank)


@pytest.mark.slow
def test_a_stalled_display_never_delays_the_engine(live, xvfb, monkeypatch):
    monkeypatch.setattr("flowbci_blocks.display.link._HUNG_S", 1000)
    # Each step sends a new 2 kB text, so the pipe is full many times over.
    marks = [[step / 100, "xy"[step % 2] * 2000] for step in range(2)]
    words = {"type": "text", "renderer": "raster", "in": "marks"}
    run = live(BLOCKS | {"marks": {"type": "markers", "at": marks, "repeat": 0.02}, "words": words})
    run.until(lambda: run.now > 0)
    run.windows[0].suspend()
    run.advance(2)
    assert run.windows[0].status() == psutil.STATUS_STOPPED
    assert run.stop().status == "stopped"
    xvfb.wait_for(is_blank)


def test_dropped_frames_are_reported(live, xvfb, monkeypatch):
    monkeypatch.setattr("flowbci_blocks.display.link._HUNG_S", 1000)
    run = live(BLOCKS, ["board.events"])
    xvfb.wait_for(patterned)
    [window] = run.windows
    window.suspend()
    run.advance(0.5)
    window.resume()
    run.until(lambda: max(run.values("dropped_frames"), default=0) >= 15)
    result = run.stop()
    assert result.metrics["dropped_frames"] >= sum(run.values("dropped_frames"))
    assert "window dropped" in " ".join(result.summary["warnings"])


@pytest.mark.slow
def test_a_hung_window_is_killed_and_fails_the_run(live, xvfb):
    run = live(BLOCKS)
    xvfb.wait_for(patterned)
    run.windows[0].suspend()
    with pytest.raises(RunError, match="showed no frame for 1 s"):
        run.result()
    xvfb.wait_for(is_blank)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "interrupt", "Escape"])
def test_no_window_outlives_the_command(launch, write, xvfb, how):
    options = "--accept-flicker", "--duration", 120, "--no-report"
    engine = launch("run", write(GRAPH), *options, env=xvfb.env)
    xvfb.wait_for(patterned)
    [window] = psutil.Process(engine.pid).children()
    if how == "Escape":
        xvfb.press(how)
    else:
        engine.send_signal(signal.SIGKILL if how == "kill" else signal.SIGINT)
    output, errors = engine.communicate(timeout=60)
    xvfb.wait_for(lambda shot: not shot.any())
    wait_until_gone(window)
    if how != "kill":
        assert engine.returncode == 0, errors
        assert ("stopped (Esc was pressed)" if how == "Escape" else "stopped") in output


@pytest.mark.slow
def test_a_window_stuck_in_a_library_ends_even_if_the_engine_is_killed(launch, write, xvfb):
    graph = write("flowbci: 1\nblocks: {stuck: {type: stuck, renderer: raster}}")
    plugin = write(STUCK, "stuck.py")
    engine = launch("run", graph, "--plugin", plugin, "--duration", 120, env=xvfb.env)
    xvfb.wait_for(lambda shot: plugin.with_name("stuck").exists())
    [window] = psutil.Process(engine.pid).children()
    engine.kill()
    wait_until_gone(window)
