import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
import scipy.signal
from faulty import RAIL, with_eeg
from helpers import close, graph, random, xdf_streams
from PySide6.QtCore import QPointF
from xvfb import Xvfb

import flowbci
from flowbci.engine.ports import Grid, Signal
from flowbci.engine.rules import Cause
from flowbci_editor.scope_feed import ScopeFeed, ScopeWindow, describe
from flowbci_editor.scopes.history import Histories, History, density, outline
from flowbci_editor.scopes.panel import ScopePanel

EVERY_KIND = {
    "wave": {"type": "wave", "frequency": 20, "rate": 250},
    "eeg": {"type": "noise", "channels": 4, "rate": 250},
    "window": {"type": "buffer", "length": 1, "hop": 0.1, "in": "wave"},
    "psd": {"type": "pwelch", "segment": 1, "in": "window"},
    "marks": {"type": "markers", "at": [[0.5, "<b>go</b>"], [2, "stop"]]},
    "trials": {"type": "epochs", "window": [0, 0.2], "in": {"in": "eeg", "markers": "marks"}},
}


def fed(histories):
    run = graph(EVERY_KIND, ["wave", "eeg", "psd", "window"]).prepare(duration=3)
    feed = ScopeFeed(run, lambda message, droppable: histories.take(message))
    feed.watch({name: feed.find(name) for name in EVERY_KIND})
    feed.start()
    result = run.execute(observers=[feed])
    feed.close()
    return result


def test_scopes_get_exactly_what_was_recorded():
    result = fed(histories := Histories())
    first, samples = histories.wires["eeg"].last(60)
    assert first == 0
    assert np.array_equal(samples, result["eeg"])
    assert np.array_equal(histories.wires["psd"].newest, result["psd"][-1])
    assert np.array_equal(histories.wires["trials"].newest, result["eeg"][500:550].T)
    assert [event[:2] for event in histories.wires["marks"].events] == [
        [0.5, "<b>go</b>"],
        [2, "stop"],
    ]
    assert histories.events[-1][1] == "run/done"


def test_every_kind_of_wire_is_drawn(qtbot):
    qtbot.addWidget(panel := ScopePanel())
    result = fed(panel.histories)
    panel.show_wires(EVERY_KIND)
    panel.resize(900, 1000)
    panel.show()
    scopes = panel.scopes
    qtbot.waitUntil(lambda: bool(scopes["trials"].plot.curves), timeout=30_000)
    close(scopes["wave"].plot.curves[0].yData, result["wave"])
    assert len(scopes["eeg"].plot.curves) == 4
    assert (scopes["psd"].reading.text(), scopes["marks"].reading.text()) == (
        "peak at 20 Hz",
        "stop",
    )
    scopes["wave"].spectrum.click()
    qtbot.waitUntil(lambda: scopes["wave"].reading.text() == "peak at 20 Hz", timeout=30_000)


def test_one_huge_channel_does_not_cover_the_others(qtbot):
    qtbot.addWidget(panel := ScopePanel())
    facts = describe(Signal(Grid(100), ("O1", "O2", "photodiode"))) | {"own_events": False}
    panel.histories.take({"scope": "eeg", "wire": facts})
    panel.histories.take(
        {"scope": "eeg", "end": 200, "data": (random(200, 3) * [1, 1, 1000]).tobytes()}
    )
    panel.show_wires(["eeg"])
    (scope := panel.scopes["eeg"]).refresh(panel.histories, 10)
    assert all(0.5 < np.ptp(curve.yData) < 1.5 for curve in scope.plot.curves)
    assert scope.plot.y_axis._tickLevels == [[(0, "O1"), (-1, "O2"), (-2, "photodiode ÷1000")]]


def test_a_railed_stretch_is_shaded_and_has_no_say_in_the_scale(qtbot):
    data = 10 * random(1000, 3)
    data[500:750, 1:] = RAIL
    blocks = {
        "one": {"type": "select", "channels": ["Oz"], "in": "eeg"},
        "window": {"type": "buffer", "length": 2, "hop": 0.1, "in": "one"},
        "psd": {"type": "pwelch", "segment": 1, "in": "window"},
    }
    run = with_eeg(data, 250, ["O1", "Oz", "O2"], blocks).prepare()
    qtbot.addWidget(panel := ScopePanel())
    feed = ScopeFeed(run, lambda message, droppable: panel.histories.take(message))
    feed.watch({name: feed.find(name) for name in ("eeg", *blocks)})
    feed.start()
    run.execute(observers=[feed])
    feed.close()
    panel.show_wires(["eeg", *blocks])
    panel.resize(900, 800)
    panel.show()
    eeg, one, window, psd = panel.scopes.values()
    qtbot.waitUntil(lambda: psd.reading.text() == "invalid", timeout=30_000)
    shade = eeg.plot.shade.opts
    close([shade["x0"], shade["x1"], shade["y1"]], [[2, 2], [3, 3], [-0.5, -1.5]])
    assert all(0.5 < np.ptp(curve.yData[:500]) < 1.5 for curve in eeg.plot.curves)
    assert all(np.ptp(curve.yData) < 1.5 for curve in eeg.plot.curves)
    assert 20 < one.plot.getViewBox().viewRange()[1][1] < 60
    assert window.plot.shade.isVisible()
    picture = one.plot.grab().toImage()
    tints = [
        picture.pixelColor(one.plot.mapFromScene(one.plot.getViewBox().mapViewToScene(at)))
        for at in (QPointF(2.45, -15), QPointF(7.45, -15))
    ]
    assert [colour.red() - colour.blue() > 15 for colour in tints] == [True, False]


def test_a_rail_that_was_marked_late_does_not_shrink_its_channel(qtbot):
    qtbot.addWidget(panel := ScopePanel())
    facts = describe(Signal(Grid(100), ("O1", "O2", "Oz"))) | {"own_events": False}
    (data := random(400, 3))[:200, 2] = RAIL
    panel.histories.take({"scope": "eeg", "wire": facts})
    marks = [[10, 200, [0, 0, Cause.RAILED]]]
    panel.histories.take({"scope": "eeg", "end": 400, "data": data.tobytes(), "invalid": marks})
    panel.show_wires(["eeg"])
    (scope := panel.scopes["eeg"]).refresh(panel.histories, 10)
    assert 0.5 < np.ptp(scope.plot.curves[2].yData[200:]) < 1.5


def test_a_history_is_bounded_and_never_joins_across_a_gap():
    history, samples = History({"rate": 10, "channels": ["a"]}), random(2000, 1)
    for end in range(100, 1900, 100):
        history.add({"end": end, "data": samples[end - 100 : end].tobytes()})
    first, kept = history.last(1e6)
    assert first > 1000
    assert np.array_equal(kept, samples[first:1800])
    history.add({"end": 2000, "data": samples[1900:].tobytes()})
    assert history.last(1e6)[0] == 1900


def test_an_outline_keeps_a_single_spike_and_a_spectrum_is_welchs():
    samples = random(50_000, 2)
    samples[31_337, 1] = 99
    indices, values = outline(7, samples, 500)
    assert len(values) < 1100
    assert abs(indices[values[:, 1].argmax()] - 31_344) < 100
    close(density(samples, 250)[1], scipy.signal.welch(samples.T, 250, nperseg=500)[1])


@pytest.mark.slow
def test_the_engine_side_imports_no_qt():
    code = "import sys, flowbci_editor.scope_feed; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
def test_an_unknown_wire_and_a_missing_display_are_refused(cli, monkeypatch, tmp_path):
    wrong = cli("run", "ssvep/envelope_control", "--probe", "predicter")
    assert wrong.returncode == 2
    assert "Did you mean 'predictor'?" in wrong.stderr
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    blind = cli("run", "ssvep/envelope_control", "--scope")
    assert blind.returncode == 2
    assert "there is no display" in blind.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
@pytest.mark.parametrize("mishap", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_frozen_window_costs_the_run_nothing(mishap):
    experiment = flowbci.load("ssvep/envelope_control")
    run = experiment.prepare(duration=60)
    with ScopeWindow(run) as window:
        assert psutil.Process(window.child.process.pid).nice() > os.nice(0)
        os.kill(window.child.process.pid, mishap)
        result = run.execute(observers=[window])
    assert window.child.process.poll() is not None
    assert np.array_equal(result["tbf"], experiment.run(duration=60)["tbf"])


@pytest.mark.slow
def test_the_command_draws_traces_in_real_time(launch, tmp_path):
    with Xvfb(900, 800) as display:
        arguments = ["--probe", "tbf", "--probe", "measured/band", "--duration", "10min"]
        run = launch(
            "run", "ssvep/envelope_control", *arguments, "--out=run", "--no-report", env=display.env
        )
        display.wait_for(lambda shot: (shot == (0x2B, 0x7B, 0xBA)).all(axis=2).sum() > 2000)
        [window] = psutil.Process(run.pid).children()
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 0
    assert not window.is_running()
    assert 0 < len(xdf_streams(tmp_path / "run")["tbf"]["time_series"]) < 120_000
