"""The LSL blocks and the device clock, on real streams."""

import json
import sys
import time

import numpy as np
import pylsl
import pytest
from amplifier import Amplifier, Listener, unique
from faulty import marks
from helpers import close, graph, problems, wait_for, xdf_streams
from scipy import signal as sp

import flowbci
from flowbci.engine.marks import recorded_spans
from flowbci.engine.rules import Cause


def source(amplifier, **params):
    return {"type": "lsl_source", "name": amplifier.name, **params}


def labels(result):
    return [event.label for event in result["events"]]


def once_after(seconds, action):
    """An observer that acts once."""
    done = []

    def observe(now, chunks):
        if now >= seconds and not done:
            done.append(True)
            action()

    return observe


def test_the_band_power_chain_gives_scipys_numbers_live_and_its_replay_is_identical(tmp_path):
    noise, out = np.random.default_rng(0).standard_normal((100_000, 2)), unique()
    with (
        Amplifier(rate=256, chunk=7, shape=lambda i: noise[i] * 1e-6, unit="volts") as amplifier,
        Listener(out) as listener,
    ):
        params = {
            "stream": amplifier.name,
            "out.name": out,
            "out.when_stale": "send",
            "eeg.max_lag": 30,
        }
        run = flowbci.load("basics/band_power").prepare("live", params, "1 h")
        run.tune("power.band", [8, 12], at=1.3)

        def stop(now, chunks):
            if now > 2 and len(listener.samples) > 5:
                run.stop()

        result = run.execute(tmp_path, False, observers=[stop])
        wait_for(lambda: listener.samples[-1] == result["power"][-1].tolist())
    close(result["eeg"], noise[: len(result["eeg"])])
    assert result.specs["eeg"].unit == "uV" and result.summary["timing"]["clock"] == "device"
    filtered = sp.sosfilt(sp.butter(2, [8, 30], "band", fs=256, output="sos"), noise[:128], axis=0)
    close(result["power"][0], 4 * sp.welch(filtered, 256, nperseg=64, axis=0)[1][5])
    assert listener.samples == result["power"][-len(listener.samples) :].tolist()
    assert listener.stamps[-1] == pytest.approx(
        amplifier.stamp(256 * result.times["power"][-1]), abs=0.003
    )
    assert (
        listener.info.channel_format() == pylsl.cf_double64
        and listener.info.get_channel_labels() == ["Cz", "Pz"]
    )
    assert {"p50_ms", "p99_ms"} <= result.summary["timing"]["sample_to_command"].keys()

    again = flowbci.replay(tmp_path)
    assert again.identical and again.streams["power"].compared == len(result["power"])
    changed = flowbci.replay(tmp_path, {"band.order": 3})
    assert not changed.identical and "DIFFERS from 496" in str(changed.streams["power"])


@pytest.mark.slow
def test_mne_lsl_works_as_the_amplifier():
    import mne
    from mne_lsl.player import PlayerLSL

    volts = 1e-6 * np.random.default_rng(0).normal(0, 20, (2, 200 * 300))
    raw = mne.io.RawArray(volts, mne.create_info(["O1", "Oz"], 200, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations(np.arange(1, 299) / 2, 0, ["left", "right"] * 149))
    name = unique()
    with PlayerLSL(raw, chunk_size=10, name=name, source_id=name, annotations=True):
        eeg = {
            "type": "lsl_source",
            "name": name,
            "markers": f"{name}-annotations",
            "channels": "oz",
        }
        result = graph({"eeg": eeg}).run(duration=3)
    first = np.abs(volts[1] * 1e6 - result["eeg"][-1, 0]).argmin() - 599
    close(result["eeg"][-100:], volts[1, first + 500 : first + 600] * 1e6)
    assert result.specs["eeg"].unit == "uV"
    assert {event.label for event in result["eeg.markers"]} == {"left", "right"}


@pytest.mark.slow
@pytest.mark.parametrize("true_rate", [250, 265])
def test_markers_find_their_samples_early_late_and_at_a_wrong_nominal_rate(true_rate, tmp_path):
    cues = pylsl.StreamOutlet(pylsl.StreamInfo(unique(), "Markers", 1, 0, "string", unique()))
    with Amplifier(true_rate=true_rate) as amplifier:
        blocks = {
            "eeg": source(amplifier, markers=cues.get_info().name()),
            "epochs": {
                "type": "epochs",
                "window": [0, 0.1],
                "in": {"in": "eeg", "markers": "eeg.markers"},
            },
        }

        def mark():
            for index in (400, 410, 1300):
                cues.push_sample([f"{index}".encode() + b"\xff"], amplifier.stamp(index))

        run = graph(blocks, ["epochs"]).prepare(duration=6.5)
        result = run.execute(tmp_path, False, observers=[once_after(3, mark)])
    found = {epoch.label: epoch.value[0, 0] for epoch in result["epochs"]}
    assert found == {"400\ufffd": 400, "410\ufffd": 410, "1300\ufffd": 1300}
    assert ("lsl/rate" in labels(result)) == (true_rate != 250)
    assert flowbci.replay(tmp_path).identical


@pytest.mark.slow
def test_lost_and_invalid_samples_are_mended_marked_and_not_fed_back():
    def faulty(index):
        return (
            None
            if 750 <= index[0] < 850
            else np.where(index == 302, np.nan, index)[:, None].repeat(2, 1)
        )

    with Amplifier(shape=faulty) as amplifier:
        blocks = {
            "eeg": source(amplifier, max_lag=30),
            "band": {"type": "filter", "band": [1, 40], "in": "eeg"},
            "out": {"type": "lsl_sink", "name": unique(), "in": "eeg"},
        }
        result = graph(blocks, ["band"]).run(duration=4.5)
    good = np.r_[:302, 303:750, 850:1125]
    assert (result["eeg"][good, 0] == good).all() and result["eeg"][302, 0] == 301
    assert result.metrics == {
        "eeg_invalid_samples": 1,
        "eeg_gaps": 1,
        "eeg_lost_samples": 100,
        "out_withheld": 101,
    }
    assert (~np.isin(np.arange(1125), good) == marks(result, "eeg").T).all()
    spans = recorded_spans(result["events"], "eeg", 1125)
    assert [span.cause for span in spans] == [Cause.NOT_FINITE] * 2 + [Cause.FILLED_IN] * 2
    (warning,) = (text for text in result.summary["warnings"] if "number" in text or "flat" in text)
    assert "Cz, Pz are not a number" in warning
    assert {"lsl/gap", "lsl/invalid"} <= set(labels(result))


@pytest.mark.slow
def test_a_slow_graph_catches_up_records_everything_and_feeds_nothing_stale_back():
    ages = []
    with Amplifier() as amplifier:
        run = graph(
            {"eeg": source(amplifier), "out": {"type": "lsl_sink", "name": unique(), "in": "eeg"}}
        ).prepare(duration=4)

        def watch(now, chunks):
            if len(chunks.get("eeg", ())) and not run.runner.context.stale:
                ages.append(
                    run.runner.clock.released
                    - amplifier.stamp(chunks["eeg"][0, 0])
                    + pylsl.local_clock()
                    - time.perf_counter()
                )

        result = run.execute(observers=[watch, once_after(1, lambda: time.sleep(1.5))])
    assert (result["eeg"][:, 0] == np.arange(1000)).all()
    assert result.metrics["out_withheld"] > 250 and result.summary["timing"]["overruns"] >= 1
    assert "run/overrun" in labels(result) and "held back" in result.summary["warnings"][0]
    assert np.median(ages) < 0.5 and np.mean(np.array(ages) > 1) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("source_id", ["", "same", None])
def test_a_restarted_amplifier_is_taken_up_again_with_its_gap(source_id):
    first, warnings, after = Amplifier(source_id=source_id).__enter__(), [], []
    run = graph({"eeg": source(first)}).prepare(duration="1 h")

    def restart(message):
        warnings.append(message)
        if "no data" in message and not after:
            after.append(
                Amplifier(
                    first.name, source_id=source_id, shape=lambda i: -1 - np.c_[i, i]
                ).__enter__()
            )

    def stop(now, chunks):
        if len(chunks.get("eeg", ())) and chunks["eeg"][-1, 0] < -100:
            run.stop()

    run.runner.on_warning = restart
    result = run.execute(observers=[once_after(1, first.__exit__), stop])
    after[0].__exit__()
    assert {"lsl/silent", "lsl/resumed", "lsl/gap"} <= set(labels(result))
    # The last sample lies where its time stamp says, so the gap has its true length.
    seconds = after[0].stamp(-1 - result["eeg"][-1, 0]) - first.stamp(0)
    assert result.times["eeg"][-1] == pytest.approx(seconds, abs=0.01)


@pytest.mark.slow
def test_a_dead_amplifier_ends_the_run_plainly_and_what_came_is_kept(tmp_path):
    with (
        Amplifier() as amplifier,
        pytest.raises(flowbci.RunError, match=r"block 'eeg' failed .* no data came for 2 s"),
    ):
        run = graph({"eeg": source(amplifier, give_up=2)}).prepare()
        run.execute(
            tmp_path, False, observers=[once_after(0.5, lambda: setattr(amplifier, "paused", True))]
        )
    streams = xdf_streams(tmp_path)
    assert len(streams["eeg"]["time_stamps"]) == amplifier.sent
    assert "lsl/silent" in [label for label, _ in streams["events"]["time_series"]]


@pytest.mark.slow
def test_a_second_device_stays_aligned_though_its_clock_drifts():
    with Amplifier() as main, Amplifier(rate=100, true_rate=100.4, chunk=4) as second:
        result = graph({"eeg": source(main), "ecg": source(second, patience=5)}).run(duration=8)
    ours = main.stamp(250 * result.times["ecg"][200:])
    assert np.abs(second.stamp(result["ecg"][200:, 0]) - ours).max() < 0.012
    assert result.metrics["ecg_slipped_samples"] >= 2


@pytest.mark.slow
def test_an_irregular_stream_is_put_on_a_grid_by_its_stamps():
    beats = pylsl.StreamOutlet(pylsl.StreamInfo(unique(), "ECG", 1, 0, "float32", unique()))
    with Amplifier() as main:

        def send():
            for index, value in ((250, 0), (300, 10), (425, 35), (1000, 35)):
                beats.push_sample([value], main.stamp(index))

        ecg = {
            "type": "lsl_source",
            "name": beats.get_info().name(),
            "rate": 10,
            "interpolate": True,
        }
        result = (
            graph({"eeg": source(main), "ecg": ecg})
            .prepare(duration=2)
            .execute(observers=[once_after(0.01, send)])
        )
    assert result["ecg"][10:, 0] == pytest.approx([0, 5, 10, 15, 20, 25, 30, 35, 35, 35], abs=0.1)


@pytest.mark.slow
def test_another_clock_large_chunks_and_a_wrong_unit_are_each_named_and_nothing_is_lost():
    with Amplifier(chunk=125, offset=1.7e9, unit="V") as amplifier:
        run = graph({"eeg": source(amplifier, max_lag=30)}).prepare()

        def stop():
            amplifier.paused = True
            time.sleep(0.7)
            run.stop()

        result = run.execute(observers=[once_after(2.5, stop)])
    assert {"lsl/clock", "lsl/chunks", "lsl/unit"} <= set(labels(result))
    assert np.isin(np.arange(amplifier.sent) * 1e6, result["eeg"][:, 0]).all()


def test_events_go_out_and_come_back_with_their_times():
    name, noise = unique(), {"type": "noise"}
    cues = {"type": "markers", "at": [[0.1, "<go>"]], "repeat": 0.25}
    with Listener(name) as listener:
        sink = {"type": "lsl_sink", "name": name, "when_stale": "send", "in": "cues"}
        run = graph({"noise": noise, "cues": cues, "out": sink}).prepare()
        run.execute(observers=[lambda now, chunks: len(listener.samples) > 3 and run.stop()])
    assert listener.samples[0] == ["<go>"] and np.diff(listener.stamps) == pytest.approx(
        0.25, abs=1e-4
    )


@pytest.mark.slow
def test_mistakes_in_naming_a_stream():
    with Amplifier("lab's amp") as amplifier:
        (message,) = problems(graph({"eeg": {"type": "lsl_source", "name": "labs amp", "wait": 0}}))
        assert "Did you mean 'lab's amp'?" in message and "flowbci streams" in message
        assert "Did you mean 'Cz'" in problems(graph({"eeg": source(amplifier, channels="Czz")}))[0]
        with Amplifier("lab's amp"):
            assert "more than one" in problems(graph({"eeg": source(amplifier)}))[0]


@pytest.mark.slow
def test_streams_and_doctor(cli):
    with Amplifier() as amplifier:
        listed = {
            s["name"]: s
            for s in json.loads(cli("streams", "--json", "--wait", "2").stdout)["streams"]
        }
        assert (listed[amplifier.name]["rate"], listed[amplifier.name]["channels"]) == (
            250,
            ["Cz", "Pz"],
        )
        report = cli("doctor")
    assert "ok       LSL loopback" in report.stdout and amplifier.name in report.stdout
    assert report.returncode == 1 and "->" in report.stdout  # the tests have no screen


@pytest.mark.slow
def test_without_liblsl_simulation_runs_and_the_rest_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert cli("run", "ssvep/envelope_control", "--no-report").returncode == 0
    for arguments in (["streams"], ["run", "basics/band_power", "--rig", "live"]):
        done = cli(*arguments)
        assert done.returncode == 2 and "PYLSL_LIB" in done.stderr
