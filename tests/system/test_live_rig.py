"""Whole rigs across real processes: the engine, its window, the virtual participant and LSL."""

import json
import os
import signal
import sys

import numpy as np
import psutil
import pytest
from amplifier import Amplifier, begin_once_watched, unique
from helpers import wait_for, xdf_streams
from xvfb import is_blank

import flowbci

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb and POSIX signals")


@pytest.fixture
def participant(launch):
    launch("run", "ssvep/virtual_participant", "--set", f"name={(name := unique())}", "--no-report")
    return name


def live(
    name,
    participant,
    display,
    folder,
    duration,
    observers=(),
    tunings=(),
    screen="screen",
    **params,
):
    params |= {"stream": participant}
    with display.for_children():
        run = flowbci.load(f"ssvep/{name}").prepare("live", params, duration)
        for tuning in tunings:
            run.tune(*tuning)
        begin_once_watched(run, screen)
        return run.execute(folder, False, observers=observers, accept_flicker=True)


@pytest.mark.slow
def test_the_loop_closes_and_a_higher_reference_gives_a_higher_response(
    participant, xvfb, tmp_path, cli
):
    shots = []
    result = live(
        "envelope_control", participant, xvfb, tmp_path / "run", 16,
        [lambda now, _: 14 < now < 15 and shots.append(is_blank(xvfb.screenshot()[::40, ::40]))],
        [("reference", 0.38, 8)], reference=0.12, **{"eeg.wait": 60},
    )  # fmt: skip
    times, fbf = result.times["fbf"], result["fbf"][:, 0]
    low, high = np.median(fbf[(times > 3) & (times < 8)]), np.median(fbf[times > 11])
    assert high > 2 * low > 0.001 and not all(shots)
    # What the engine believes was shown is what the participant's photodiode saw.
    assert np.corrcoef(result["screen"][2000:, 0], result["eeg"][2000:, -1])[0, 1] > 0.7
    assert {
        "sample_to_command",
        "command_to_frame",
        "overruns",
        "block_ms_per_s",
    } <= result.summary["timing"].keys()
    done = cli("replay", "run")
    assert done.returncode == 0 and "contrast  identical (16000 samples)" in done.stdout
    assert cli("replay", "run", "--set", "filter_time=2").returncode == 1
    assert cli("report", "run").returncode == 0


@pytest.mark.slow
def test_a_live_calibration_fits_replays_and_gives_a_model(participant, xvfb, tmp_path):
    result = live(
        "calibrate", participant, xvfb, tmp_path / "run", 22, fit_at=12, **{"amplifier.wait": 60}
    )
    assert result["tbf"][-1000:].std() > 0 and "photodiode" not in result.specs["eeg"].channels
    assert flowbci.replay(tmp_path / "run").identical
    assert flowbci.identify(tmp_path / "run", photodiode="photodiode").accepted


@pytest.mark.slow
def test_the_latency_test_sees_the_screen(participant, xvfb, tmp_path):
    metrics = live(
        "latency_test", participant, xvfb, None, 8, screen="flash", **{"light.wait": 60}
    ).metrics
    assert (
        metrics["latency_trials"] == 7
        and metrics["latency_missed"] < 4
        and metrics["latency_p50_ms"] > 0
    )


@pytest.mark.parametrize("delay", [0.012, 0.25])
def test_the_latency_test_measures_a_known_delay(delay):
    metrics = (
        flowbci.load("ssvep/latency_test")
        .run(params={"delay": delay, "flash.frequency": 250})
        .metrics
    )
    assert (
        metrics["latency_p50_ms"] == pytest.approx(1000 * delay, abs=4)
        and metrics["latency_missed"] == 0
    )


def test_flicker_needs_consent(cli):
    done = cli("run", "ssvep/envelope_control", "--rig", "live")
    assert (
        done.returncode == 2
        and "photosensitive" in done.stderr
        and "--accept-flicker" in done.stderr
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_live_run_that_is_cut_off_keeps_its_data_and_leaves_no_child(
    launch, xvfb, tmp_path, name
):
    with Amplifier(labels=["Oz"], rate=1000, chunk=10) as amplifier:
        settings = f"--set=stream={amplifier.name}", "--set=reference=1e9", "--no-report"
        command = (
            "run",
            "ssvep/envelope_control",
            "--rig=live",
            "--accept-flicker",
            "--out=run",
            *settings,
        )
        process = launch(*command, env=xvfb.env, start_new_session=True)
        wait_for(lambda: amplifier.sent > 3000 or process.poll() is not None)
        xvfb.wait_for(lambda shot: not is_blank(shot))
        children, sent = psutil.Process(process.pid).children(recursive=True), amplifier.sent
        if name == "SIGINT":  # as a terminal sends it, to the children too
            amplifier.paused = True
            wait_for(lambda: is_blank(xvfb.screenshot()))
            sent = amplifier.sent
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        process.wait(60)
    xvfb.wait_for(is_blank)
    wait_for(
        lambda: all(not c.is_running() or c.status() == psutil.STATUS_ZOMBIE for c in children)
    )
    eeg = xdf_streams(tmp_path / "run")["eeg"]["time_series"][:, 0]
    assert children and (eeg == np.arange(len(eeg))).all()
    assert len(eeg) == sent if name == "SIGINT" else len(eeg) >= sent - 1000
    assert flowbci.replay(tmp_path / "run").identical


@pytest.mark.slow
def test_a_full_disk_stops_the_run_plainly_and_the_file_opens(launch, tmp_path):
    import resource

    def shrink_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    with Amplifier(labels=[f"E{n}" for n in range(16)], rate=500) as amplifier:
        command = (
            "run",
            "basics/band_power",
            "--rig=live",
            f"--set=stream={amplifier.name}",
            "--out=run",
        )
        process = launch(*command, "--no-report", preexec_fn=shrink_the_disk)
        errors = process.communicate(timeout=120)[1]
    assert (
        process.returncode == 1
        and "cannot write the recording" in errors
        and "Traceback" not in errors
    )
    assert len(xdf_streams(tmp_path / "run")["eeg"]["time_stamps"]) > 100
    assert json.loads((tmp_path / "run/summary.json").read_text())["status"] == "failed"
