"""What the real window draws and reports, seen from the X server's side."""

import subprocess

import numpy as np
import pytest
from helpers import block, graph, problems
from xvfb import Xvfb, is_grey

from flowbci import InputError, RunError
from flowbci.engine import Event
from flowbci_blocks.display.diagnose import diagnose, judge

ON = {"on": {"type": "constant", "value": 1}}
BOARD = {"type": "checkerboard", "renderer": "raster", "frequency": 2, "duty": 0.5, "in": "on"}

PLUGIN = """
    from flowbci_blocks.display.painter import Painter
    from flowbci_blocks.display.scene import Scene

    class Square(Painter):
        pending = None

        def receive(self, message):
            self.colour = message

        def key(self, name, time):
            self.pending = name

        def paint(self, canvas, frame, command):
            from PySide6.QtGui import QColor

            canvas.fillRect(0, 0, 50, 50, QColor(self.colour))
            if self.pending == "x":
                raise ValueError("no such letter")
            if self.pending:
                frame.emit("answer", self.pending)
                self.pending = None
            return self.pending

    class Mine(Scene, name="square"):
        "A square."

        painter, depth = f"{__file__}:Square", 5

        def open(self):
            super().open()
            self.tell("blue")
"""


def board(high, low):
    """640 × 480 with checks of 30 pixels, worked out pixel by pixel."""
    y, x = np.mgrid[-240:240, -320:320]
    return np.where((x // 30 + y // 30) % 2, low, high)


def shows(expected, patch):
    expected = np.repeat(expected[..., None], 3, 2)
    expected[-38:, -38:] = patch
    expected[239:241, 312:328] = expected[232:248, 319:321] = 220, 0, 0
    return lambda shot: np.array_equal(shot, expected)


@pytest.mark.parametrize("renderer", ["raster", "opengl"])
def test_the_board_its_inverse_graded_contrast_and_layouts(live, xvfb, renderer):
    run = live(ON | {"board": BOARD | {"renderer": renderer}}, ["board.events"])
    xvfb.wait_for(shows(board(255, 0), 255))
    xvfb.wait_for(shows(board(0, 255), 0))
    run.run.tune("on.value", 0.5)
    run.run.tune("board.layout", 7)
    upper_right = np.full((480, 640), 128)
    upper_right[:240, 320:] = board(191, 64)[:240, 320:]
    xvfb.wait_for(shows(upper_right, 191))
    run.run.tune("on.value", 0)
    xvfb.wait_for(shows(np.full((480, 640), 128), 128))
    run.until(lambda: run.values("shown")[-1:] == [{"contrast": 0, "layout": 7}])
    assert run.values("shown")[0] == {"contrast": 1, "layout": 1}
    summary = run.stop().summary
    assert summary["metrics"]["vsync"] is False
    assert "has no vsync" in summary["warnings"][0]
    assert summary["timing"]["command_to_frame"]["count"] in (3, 4)


@pytest.mark.slow
def test_shown_is_a_20_hz_waveform_that_agrees_with_its_events(live):
    blocks = {
        "on": {"type": "schedule", "points": [[0, 1], [1, 0], [1.5, 0.5]], "rate": 2},
        "board": {"type": "checkerboard", "in": "on"},
    }
    result = live(blocks, ["board", "board.contrast", "board.events"], duration=3).result()
    shown, contrast = result["board"][:, 0], result["board.contrast"][:, 0]
    assert set(shown) == {0, 0.75, -0.75, 0.375, -0.375}
    assert np.array_equal(np.abs(shown), 0.75 * contrast)
    assert np.argmax(np.abs(np.fft.rfft(shown))[15:]) + 15 == 20 * 3
    changes = [event for event in result["board.events"] if event.label == "shown"]
    expected = np.zeros(3000)
    for event in changes:
        expected[int(np.ceil(event.time * 1000)) :] = event.value["contrast"]
    assert (expected != contrast).sum() <= result.metrics["predicted_samples"] + len(changes)
    assert result.metrics["flicker_hz"] == 20
    assert result.metrics["command_to_frame_last_minute_ms"] > 0


@pytest.mark.slow
def test_a_slow_contrast_does_not_starve_the_heartbeat(live, xvfb):
    run = live({"on": ON["on"] | {"rate": 0.01}, "board": BOARD})
    run.advance(1)
    xvfb.wait_for(shows(board(255, 0), 255), timeout=20)


def test_a_loop_closes_through_the_window(live):
    blocks = {
        "off": {"type": "compare", "test": "below", "threshold": 0.5, "in": "board.contrast"},
        "board": BOARD | {"in": "off"},
    }
    run = live(blocks, ["board.events"])
    run.until(lambda: [value["contrast"] for value in run.values("shown")][:4] == [1, 0, 1, 0])
    assert run.stop().status == "stopped"


def test_scenes_share_a_window_as_layers(live, xvfb):
    blocks = ON | {
        "part": {"type": "constant", "value": 3},
        "see": {"type": "constant", "value": 1},
        "words": {"type": "text", "text": "<b>Look</b>", "color": "green", "renderer": "raster"},
        "board": BOARD | {"in": {"contrast": "on", "layout": "part", "visible": "see"}},
    }
    blocks["words"]["monitor"] = "screen"  # Xvfb's name for monitor 1
    run = live(blocks, ["words"])

    def green(shot):
        return np.flatnonzero((shot == (0, 255, 0)).all(2).any(0))

    shot = xvfb.wait_for(lambda shot: len(green(shot)) and shot[0, -1, 0] == 255)
    assert len(run.windows) == 1
    assert is_grey(shot[:200, :320])
    assert green(shot)[0] < 270 and green(shot)[-1] > 370  # the tags are there, over the board
    run.run.tune("see.value", 0)
    run.run.tune("words.text", "word " * 400)
    shot = xvfb.wait_for(lambda shot: is_grey(shot[:, -5:]) and not is_grey(shot[:150]))
    assert is_grey(shot[:5]) and is_grey(shot[-5:])  # long text is made to fit
    run.run.tune("words.text", "")
    xvfb.wait_for(is_grey)
    for key in ("space", "a", "Left"):
        xvfb.press(key)
    run.until(lambda: run.values("key/left"))
    keys = [event.label for event in run.events if event.label.startswith("key/")]
    assert keys == ["key/space", "key/a", "key/left"]
    assert run.values("shown") == ["<b>Look</b>", "word " * 400, ""]


def test_plain_flicker_in_a_small_window_with_gamma(live, xvfb):
    light = {"type": "flicker", "color": "#0000ff", "size": 0.25, "position": [0.25, 0.25]}
    live(ON | {"light": BOARD | light | {"windowed": True, "gamma": 2.2, "photodiode": "none"}})
    blue = np.zeros((480, 640), bool)
    blue[150:210, 350:410] = True
    shot = xvfb.wait_for(lambda shot: np.array_equal((shot == (0, 0, 255)).all(2), blue))
    assert (shot[130, 170] == 186).all() and not shot[:110].any()
    xvfb.wait_for(lambda shot: not shot[blue].any())


def test_a_plug_in_scene_sees_keys_and_its_exception_ends_the_flicker(live, xvfb, write):
    square = {"type": "square", "renderer": "raster"}
    run = live(ON | {"board": BOARD, "mine": square}, ["mine"], [write(PLUGIN, "square.py")])
    xvfb.wait_for(lambda shot: (shot[:50, :50] == (0, 0, 255)).all())
    xvfb.press("b")
    run.until(lambda: run.values("answer"))
    assert run.values("answer") == ["b"]
    times = {event.label: event.time for event in run.events}
    assert times["answer"] > times["key/b"]
    xvfb.press("x")
    with pytest.raises(RunError, match="painter of 'mine' raised ValueError: no such letter"):
        run.result()
    xvfb.wait_for(lambda shot: not shot.any())


@pytest.mark.slow
def test_each_monitor_gets_its_own_window(live, xvfb):
    for name, place, output in (("A", "+0+0", "screen"), ("B", "+320+0", "none")):
        command = ["xrandr", "--setmonitor", name, f"320/80x480/120{place}", output]
        subprocess.run(command, env=xvfb.env, check=True, capture_output=True)
    words = {"type": "text", "text": "Hello", "color": "green", "monitor": "a"}
    run = live(ON | {"board": BOARD | {"monitor": "B"}, "words": words})
    shot = xvfb.wait_for(lambda s: (s == (0, 255, 0)).all(2).any() and s[0, -1, 0] == 255)
    assert is_grey(shot[:200, :320]) and not (shot[:200, 320:] == 128).any()
    assert len(run.windows) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"monitor": 3}, r"no monitor 3\. The monitors are: 1 \('screen', 640 × 480\)"),
        ({"frequency": 17}, "cannot show 17 Hz.*It can show 30, 20, 15"),
        ({"require_vsync": True, "renderer": "auto"}, "no vsync.*graphics driver"),
        ({"windowed": True}, "shares a window with 'board'"),
    ],
)
def test_what_the_screen_cannot_do_is_refused_before_the_run(live, settings, message):
    blocks = ON | {"board": BOARD | settings, "words": {"type": "text", "renderer": "raster"}}
    with pytest.raises(InputError, match=message):
        live(blocks).result()


def test_values_out_of_range_are_reported(live):
    blocks = {"on": {"type": "constant", "value": 16}}
    blocks["board"] = BOARD | {
        "duty": 0.5,
        "frequency": 20,
        "in": {"contrast": "on", "layout": "on"},
    }
    result = live(blocks, ["board"], duration=0.3).result()
    warnings = " ".join(result.summary["warnings"])
    assert all(words in warnings for words in ("16 was clipped", "no layout 16", "duty of 2/3"))
    assert not result["board"].any()


@pytest.mark.slow
def test_without_opengl_it_falls_back(monkeypatch):
    words = {"type": "text", "text": "Hello"}
    monkeypatch.setenv("QT_XCB_GL_INTEGRATION", "none")
    with Xvfb(options=["-extension", "GLX"]) as display, display.for_children():
        assert graph({"words": words}).run(duration=1).metrics["frames"] > 0
        with pytest.raises(InputError, match="OpenGL is not to be had"):
            graph({"words": words | {"renderer": "opengl"}}).run(duration=1)


def test_an_event_gives_its_value_if_that_is_text_and_else_its_label():
    words = block("text")
    words.reset()
    assert words.command([Event(0, "old"), Event(0, "say", "Blink")]) == {"text": "Blink"}
    assert words.command([]) == {"text": "Blink"}
    assert words.command([Event(0, "rest", 3)]) == {"text": "rest"}


@pytest.mark.slow
def test_text_follows_events_offscreen():
    blocks = {
        "marks": {"type": "markers", "at": [[0.5, "rest"], [1.2, "Blink"]]},
        "words": {"type": "text", "text": 7, "in": "marks"},
    }
    result = graph(blocks, ["words"]).run(duration=2)
    assert [e.value for e in result["words"] if e.label == "shown"] == ["7", "rest", "Blink"]
    assert "nobody can see" in result.summary["warnings"][0]


@pytest.fixture
def headless(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


def test_with_no_display_check_works_and_run_says_what_to_do(headless, cli, write):
    path = write("flowbci: 1\nblocks: {on: {type: constant}, b: {type: checkerboard, in: on}}")
    assert cli("check", path).returncode == 0
    assert "photosensitive" in cli("run", path).stderr
    refused = cli("run", path, "--accept-flicker")
    assert refused.returncode == 2
    assert "no display" in refused.stderr and "DISPLAY" in refused.stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"timeout": "500 ms"}, "expected 50 ms to 450 ms"),
        ({"layout": 16}, "up to 15"),
        ({"type": "flicker", "color": "reddish"}, "expected white, black"),
        ({"in": "two"}, "'contrast' takes one channel"),
        ({"rate": 4}, "Nyquist"),
    ],
)
def test_mistakes_are_found_without_a_window(settings, message):
    two = {"two": {"type": "constant", "value": [1, 1]}}
    [problem] = problems(graph(ON | two | {"board": BOARD | settings}))
    assert message in problem


def test_only_flickering_scenes_need_consent():
    assert [block(kind).flickers for kind in ("checkerboard", "flicker", "text")] == [1, 1, 0]


def test_the_doctor_on_a_display_without_vsync(xvfb):
    with xvfb.for_children():
        findings = diagnose()
    assert [finding.status for finding in findings] == ["ok", "ok", "ok", "warning", "ok"]
    assert "640 × 480" in findings[2].detail and "vertical sync" in findings[3].cure
    assert "30, 20, 15" in findings[4].detail


def test_the_doctor_on_a_good_monitor():
    monitor = {"name": "DP-1", "width": 1920, "height": 1080, "nominal_hz": 144}
    facts = {"monitors": [monitor], "number": 1, "refresh": 143.98, "vsync": True}
    first, second = judge(facts | {"platform": "xcb", "renderer": "OpenGL"})
    assert "143.98 Hz measured" in first.detail and "24, 20.57, 18" in second.detail


@pytest.mark.parametrize("fault", ["no display", "no plug-in", "no library"])
def test_the_doctor_names_the_cure(headless, monkeypatch, write, fault):
    if fault == "no plug-in":
        monkeypatch.setenv("QT_QPA_PLATFORM", "missing")
    if fault == "no library":
        stand_in = write("raise ImportError('libEGL.so.1: cannot open')", "PySide6.py")
        monkeypatch.setenv("PYTHONPATH", str(stand_in.parent))
    [finding] = diagnose()
    assert finding.status == "problem"
    assert ("DISPLAY" if fault == "no display" else "apt install") in finding.cure
