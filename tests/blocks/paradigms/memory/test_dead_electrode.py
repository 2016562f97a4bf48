import sys

import pytest
from sender import sender

import flowbci

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")]


def test_the_adaptive_light_stops_while_an_electrode_is_stuck(
    calibration, calibrated, xvfb, pulse, tmp_path
):
    data, labels = calibration["eeg"][2500:17_500].copy(), calibration.specs["eeg"].channels
    data[1500:2500, -1] = data[1499, -1]  # from 3 s to 5 s
    with sender(data, rate=500, labels=labels, chunk=10) as name, xvfb.for_children():
        params = calibrated("adaptive_light", rest=0.5, ready_for=0.1, stream=name)
        run = flowbci.load("memory/training").prepare("live", params, 25)
        shown = []

        def watch(now, chunks):
            shown.extend((e.time, e.value) for e in chunks.get("light", ()) if e.label == "shown")
            if shown and shown[-1][0] > 5 and shown[-1][1]["contrast"]:
                run.stop()

        run.execute(tmp_path, False, observers=[watch], accept_flicker=True)
    lit = [(time, bool(value["contrast"])) for time, value in shown]
    assert any(on for time, on in lit if time < 3) and lit[-1][0] > 5 and lit[-1][1]
    assert not [on for time, on in lit if time <= 4][-1]
    assert not any(on for time, on in lit if 4 < time < 5)
    assert flowbci.replay(tmp_path).identical
