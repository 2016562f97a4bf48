"""Marks of invalid data on their way through graphs in which nothing is wired for them."""

from fractions import Fraction

import numpy as np
import pytest
import scipy
from faulty import RAIL, marks, with_eeg
from helpers import close, graph, random

import flowbci
from flowbci.api.run import Run
from flowbci.engine import Block, Event, Events, Signal, Timed
from flowbci.engine.clocks import Clock
from flowbci.errors import RunError

RATE, LABELS = 250, ["Oz", "Cz", "Pz"]
CLEAN = 10 * random(30 * RATE, 3)
DEAD = slice(10 * RATE, 14 * RATE)


def spoilt(value=RAIL, where=DEAD, channels=0, data=CLEAN):
    data = data.copy()
    data[where, channels] = value
    return data


def run(blocks, record=None, data=None, plugins=()):
    return with_eeg(spoilt() if data is None else data, RATE, LABELS, blocks, record, plugins).run()


def spans(result, stream, channel=0):
    """The times of the first invalid sample and of the next valid one, for each stretch."""
    edges = np.flatnonzero(np.diff(marks(result, stream)[:, channel], prepend=False, append=False))
    return result.specs[stream].grid.times(0, edges.max(initial=0) + 1)[edges].round(6).tolist()


OZ = {"oz": {"type": "select", "channels": "Oz", "in": "eeg"}}
POWER = {
    "window": {"type": "buffer", "length": 1, "hop": 0.2, "in": "oz"},
    "power": {"type": "statistic", "measure": "rms", "in": "window"},
}


def test_the_record_keeps_raw_values_and_one_warning_names_channel_and_cause():
    data = spoilt(where=slice(20 * RATE, 21 * RATE), data=spoilt())
    result = run({}, ["eeg"], data)
    np.testing.assert_array_equal(result["eeg"], data)
    assert spans(result, "eeg") == [10, 14, 20, 21] and not marks(result, "eeg")[:, 1:].any()
    [warning] = result.summary["warnings"]
    assert "Oz is railed" in warning
    assert result.summary["invalid"] == {"eeg": {"Oz": pytest.approx(5 / 30, abs=1e-6)}}


@pytest.mark.parametrize(
    "params",
    [
        {"band": [8, 12]},
        {"highpass": 0.5, "order": 2},
        {"notch": 50},
        {"lowpass": 30, "design": "fir"},
    ],
)
def test_a_filter_is_marked_for_as_long_as_it_rings_and_no_longer(params):
    blocks = {"it": {"type": "filter", "settle": True, "in": "eeg", **params}}
    moved = CLEAN.copy()
    moved[DEAD.stop :, 0] += 20_000  # the electrode comes back at another offset
    result = run(blocks, ["it"], spoilt(data=moved))
    expected = run(blocks, ["it"], CLEAN + np.array([20_000, 0, 0]))["it"]
    begin, end = spans(result, "it")
    assert begin == 10 and 14 < end < 18
    error, after = np.abs(result["it"] - expected)[:, 0], round(end * RATE)
    assert error[after:].max() < 0.03 * expected[:, 0].std()
    assert error[(DEAD.stop + after) // 2 : after].max() > 0.002 * expected[:, 0].std()
    np.testing.assert_array_equal(result["it"][:, 1:], expected[:, 1:])


@pytest.mark.parametrize("hop", [0.2, 0.05])
def test_exactly_the_windows_and_spectra_that_touch_a_sample_are_marked(hop):
    blocks = {
        "window": {"type": "buffer", "length": 1, "hop": hop, "in": "eeg"},
        "psd": {"type": "pwelch", "in": "window"},
    }
    result = run(blocks, ["window", "psd"], spoilt())
    touched = (result["window"] == RAIL).any(-1)
    np.testing.assert_array_equal(marks(result, "window"), touched)
    np.testing.assert_array_equal(marks(result, "psd"), touched)


def test_a_mix_is_marked_only_by_channels_with_weight():
    blocks = {
        "mix": {"type": "weights", "matrix": [[0, 1, -1], [1e-9, 0, 1]], "in": "eeg"},
        "to_cz": {"type": "rereference", "to": "Cz", "in": "eeg"},
        "to_all": {"type": "rereference", "in": "eeg"},
        "picked": {"type": "select", "channels": ["Pz", "Oz"], "in": "eeg"},
        "joined": {"type": "merge", "in": ["picked", "mix"]},
    }
    result = run(blocks, list(blocks))
    assert {name: marks(result, name)[DEAD.start].tolist() for name in blocks} == {
        "mix": [False, True],
        "to_cz": [True, False, False],
        "to_all": [True, True, True],
        "picked": [False, True],
        "joined": [False, True, False, True],
    }


def test_a_delay_moves_the_marks():
    result = run({"late": {"type": "delay", "time": 3, "in": "eeg"}}, ["late"])
    assert spans(result, "late") == [13, 17]


@pytest.mark.parametrize("measure", ["mean", "sd", "rms", "max", "range"])
def test_a_metric_equals_numpy_on_the_valid_samples(measure):
    metrics = run({"it": {"type": "metric", "measure": measure, "in": "eeg"}}).metrics
    of = {"sd": np.std, "range": np.ptp, "rms": lambda x: np.sqrt(np.mean(x**2))}
    function = of.get(measure) or getattr(np, measure)
    expected = [function(np.delete(CLEAN[:, 0], DEAD)), *map(function, CLEAN.T[1:])]
    close(list(metrics["it"].values()), expected)
    assert metrics["it_left_out"] == {"Oz": pytest.approx(4 / 30), "Cz": 0, "Pz": 0}


def test_too_little_valid_data_gives_no_number():
    blocks = OZ | {
        "zero": {"type": "constant", "value": 1},
        "mean": {"type": "metric", "in": "oz"},
        "error": {"type": "tracking_error", "in": {"reference": "zero", "measured": "oz"}},
    }
    metrics = run(blocks, data=spoilt(0, slice(3 * RATE, None))).metrics
    lost = pytest.approx(0.9)
    assert metrics == {"mean": None, "mean_left_out": lost, "error": None, "error_left_out": lost}


def test_the_log_of_flat_data_is_no_fault_but_any_other_log_of_0_is_named():
    log = {"log": {"type": "function", "function": "log", "in": "power"}}
    result = run(OZ | POWER | log, ["log"], spoilt(0))
    assert result.status == "done" and np.isfinite(result["log"]).all()
    with pytest.raises(RunError, match="the log of 0"):
        graph({"power": {"type": "constant"}} | log).run()


def test_a_pid_holds_its_state_in_that_channel_alone():
    blocks = {
        "goal": {"type": "constant", "value": 5},
        "pid": {"type": "pid", "ki": 2, "kd": 0.1, "in": {"reference": "goal", "measured": "eeg"}},
    }
    output, usual = (run(blocks, ["pid"], data)["pid"] for data in (spoilt(), CLEAN))
    np.testing.assert_array_equal(output[:, 1:], usual[:, 1:])
    assert set(output[DEAD, 0]) == {output[DEAD.start - 1, 0]}
    errors = 5 - np.delete(CLEAN[:, 0], DEAD)
    change = np.diff(errors, prepend=0)
    change[DEAD.start] = 0
    close(np.delete(output[:, 0], DEAD), errors + 2 * errors.cumsum() / RATE + 0.1 * change * RATE)


def test_a_mark_does_not_circle_for_ever_in_a_loop_whose_state_stands_still():
    blocks = OZ | {
        "sum": {"type": "add", "in": ["oz", "kept"]},
        "before": {"type": "delay", "samples": 1, "in": "sum"},
        "kept": {"type": "gain", "gain": 1, "in": "before"},
    }
    result = run(blocks, ["sum", "kept"])
    assert spans(result, "sum") == [10, 14] and spans(result, "kept") == [10.004, 14.004]
    close(np.delete(result["sum"], DEAD), np.delete(CLEAN[:, 0], DEAD).cumsum())


@pytest.mark.parametrize("dead", [0, 1])
def test_an_adaptive_filter_is_marked_by_either_input_and_keeps_its_weight(dead):
    blocks = OZ | {
        "cz": {"type": "select", "channels": "Cz", "in": "eeg"},
        "guess": {"type": "multiply", "in": ["weight", "cz"]},
        "error": {"type": "subtract", "in": ["oz", "guess"]},
        "slope": {"type": "multiply", "in": ["error", "cz"]},
        "nudge": {"type": "gain", "gain": 1e-4, "in": "slope"},
        "next": {"type": "add", "in": ["weight", "nudge"]},
        "weight": {"type": "delay", "samples": 1, "in": "next"},
    }
    data = CLEAN.copy()
    data[:, 0] = 0.1 * CLEAN[:, 0] + 0.7 * CLEAN[:, 1]
    result = run(blocks, ["error", "weight"], spoilt(channels=dead, data=data))
    assert spans(result, "error") == [10, 14]
    assert np.abs(result["weight"][5 * RATE :] - 0.7).max() < 0.05


def test_a_simulated_loop_takes_up_control_again():
    blocks = OZ | {
        "noise": {"type": "gain", "gain": 0.001, "in": "oz"},
        "goal": {"type": "constant", "value": 1},
        "measured": {"type": "add", "in": ["plant", "noise"]},
        "pid": {"type": "pid", "ki": 2, "in": {"reference": "goal", "measured": "measured"}},
        "plant": {"type": "transfer_function", "numerator": 1, "denominator": [1, 1], "in": "pid"},
    }
    result = run(blocks, ["pid", "plant"])
    assert spans(result, "pid") == [10, 14]
    assert np.abs(result["plant"][8 * RATE :] - 1).max() < 0.05


def test_a_tone_is_silent_while_its_pitch_is_invalid():
    blocks = {
        "pitch": {"type": "gain", "gain": 30, "in": "power"},
        "tone": {"type": "tone", "volume": 0.4, "in": {"frequency": "pitch"}},
    }
    result = run(OZ | POWER | blocks, ["tone"])
    silent = [event.time for event in result["tone"] if not event.value["volume"]]
    assert len(silent) == 1 and 10 <= silent[0] <= 10.2
    assert not [event for event in result["tone"] if silent[0] < event.time < 14.9]
    assert result["tone"][-1].value["volume"] == 0.4 and len(result.summary["warnings"]) == 1


def test_a_graph_reads_the_marks_and_a_switch_gives_a_valid_fallback():
    blocks = OZ | {
        "each": {"type": "intact", "needs": "each", "in": "eeg"},
        "any": {"type": "intact", "in": "eeg"},
        "all": {"type": "intact", "needs": "all", "in": "eeg"},
        "cz": {"type": "select", "channels": "Cz", "in": "eeg"},
        "best": {"type": "switch", "in": {"control": "all", "on": "oz", "off": "cz"}},
        "worst": {"type": "switch", "in": {"control": "any", "on": "oz", "off": "cz"}},
    }
    result = run(blocks, ["eeg", "each", "any", "best", "worst"])
    np.testing.assert_array_equal(result["each"], ~marks(result, "eeg"))
    assert result["any"].all() and spans(result, "worst") == [10, 14]
    assert set(result.summary["invalid"]) == {"eeg", "worst"}


def test_a_graph_marks_data_itself():
    blocks = {
        "eeg": {"type": "noise", "channels": 2, "rate": 100},
        "small": {"type": "compare", "test": "below", "threshold": 1, "in": "eeg"},
        "gate": {
            "type": "artefact_gate",
            "per_channel": True,
            "in": {"in": "eeg", "good": "small"},
        },
        "mean": {"type": "metric", "in": "gate"},
    }
    result = graph(blocks, ["eeg", "gate"]).run()
    np.testing.assert_array_equal(marks(result, "gate"), result["eeg"] >= 1)
    close(list(result.metrics["mean"].values()), [x[x < 1].mean() for x in result["eeg"].T])


class PeakHold(Block, name="peak_hold"):
    """Knows nothing of marks, and would never forget a rail."""

    def reset(self):
        self.peak = -np.inf

    def step(self, x):
        y = np.maximum(np.maximum.accumulate(x), self.peak)
        self.peak = y[-1] if len(y) else self.peak
        return y


class Average(Block, name="average"):
    outputs = {}

    def reset(self):
        self.values = []

    def step(self, x):
        self.values += x[:, 0].tolist()

    def metrics(self):
        return {"average": sum(self.values) / len(self.values)}


class TimedAverage(Average, Timed, name="timed_average"):
    def step(self, start, end, x):
        super().step(x)


class EverySecond(Block, name="every_second"):
    """Keeps time by counting samples."""

    outputs = {"out": Events}

    def setup(self, x):
        return Events()

    def reset(self):
        self.count = 0

    def step(self, x):
        first, self.count = self.count, self.count + len(x)
        rows = [n for n in range(first, self.count) if not n % RATE]
        return [Event(Fraction(n, RATE), "tick", float(x[n - first, 0])) for n in rows]


class Lamp(Block, name="lamp"):
    hardware, outputs = True, {"out": Signal}

    def step(self, x):
        return x * 0 + (not self.context.stale)


PLUGINS = PeakHold, Average, TimedAverage, EverySecond


def test_a_plug_in_never_sees_invalid_samples_and_its_output_is_marked():
    blocks = OZ | {"peak": {"type": "peak_hold", "in": "oz"}, "it": {"type": "average", "in": "oz"}}
    result, valid = run(blocks, ["peak"], plugins=PLUGINS), np.delete(CLEAN[:, 0], DEAD)
    assert spans(result, "peak") == [10, 15] and result["peak"][-1] == valid.max()
    assert result.metrics == pytest.approx({"average": valid.mean(), "it_left_out": 4 / 30})
    nothing = run(blocks, data=spoilt(0, slice(None)), plugins=PLUGINS)
    assert nothing.metrics == {"it": None, "it_left_out": 1}


def test_a_plug_in_that_keeps_time_loses_no_sample_and_its_results_are_not_trusted():
    blocks = OZ | {
        "ticks": {"type": "every_second", "in": "oz"},
        "level": {"type": "event_value", "rate": 10, "in": "ticks"},
        "it": {"type": "timed_average", "in": "oz"},
    }
    result = run(blocks, ["ticks", "level"], plugins=PLUGINS)
    seconds = [*range(10), *range(15, 30)]
    assert [(e.time, e.value) for e in result["ticks"]] == [
        (n, CLEAN[n * RATE, 0]) for n in seconds
    ]
    assert spans(result, "level") == [10, 15]
    assert "it: its metrics include the last valid value" in result.summary["warnings"][-1]


def test_a_subclass_with_a_step_of_its_own_does_not_inherit_the_rule():
    gain = flowbci.load("basics/band_power").registry.types["gain"]
    assert type("Mine", (gain,), {"step": PeakHold.step, "__module__": "lab"}).on_invalid is None
    assert type("Mine", (gain,), {"__module__": "lab"}).on_invalid is gain.on_invalid


def test_hardware_sees_its_invalid_input_as_stale():
    blocks = OZ | {
        "cz": {"type": "select", "channels": "Cz", "in": "eeg"},
        "lamp": {"type": "lamp", "in": "oz"},
        "other": {"type": "lamp", "in": "cz"},
    }
    experiment = with_eeg(spoilt(), RATE, LABELS, blocks, ["oz"], [Lamp])
    result = Run("g", experiment.graph, {}, experiment.check(), None, 0, False, Clock()).execute()
    np.testing.assert_array_equal(result["lamp"] == 0, marks(result, "oz"))
    assert result["other"].all()


def test_a_protocol_waits_for_a_signal_among_its_inputs():
    phases = [{"phase": "set", "duration": 12, "repeat": 2}]
    blocks = OZ | {
        "protocol": {"type": "protocol", "phases": phases, "in": "oz"},
        "on": {"type": "during", "phases": "set", "in": "protocol"},
        "means": {"type": "phase_means", "in": {"in": "oz", "phases": "protocol", "valid": "on"}},
    }
    result = run(blocks, ["protocol"])
    times = {event.label: float(event.time) for event in result["protocol"]}
    assert (times["pause/set"], times["resume/set"], times["end/set"]) == (10.05, 14.05, 28)
    first = np.r_[CLEAN[: DEAD.start, 0], CLEAN[3513:4000, 0]].mean()
    close(result.metrics["means"]["Oz"], [first, CLEAN[4000:7000, 0].mean()])
    assert "waiting for valid data from Oz" in result.summary["warnings"][-1]


def test_a_fit_leaves_invalid_data_out_and_says_how_much():
    blocks = OZ | {"scaled": {"type": "baseline_scale", "fit_at": 20, "in": "oz"}}
    result, valid = run(blocks, ["scaled"]), np.delete(CLEAN[: 20 * RATE, 0], DEAD)
    close(result["scaled"][20 * RATE :], (CLEAN[20 * RATE :, 0] - valid.mean()) / valid.std())
    assert "scaled: 20 % of the data was invalid" in result.summary["warnings"][-1]
    with pytest.raises(RunError, match=r"too little valid data .* 90 % of the data"):
        run(blocks, data=spoilt(where=slice(2 * RATE, None)))


def trials(every=1, labels=("a",)):
    at = [[(0.5 + every * n) % (every * len(labels)), label] for n, label in enumerate(labels)]
    return {
        "cues": {"type": "markers", "at": at, "repeat": every * len(labels)},
        "epochs": {"type": "epochs", "window": [0, every], "in": {"in": "eeg", "markers": "cues"}},
    }


def test_an_average_takes_each_channel_from_the_epochs_in_which_it_was_valid():
    blocks = trials() | {
        "small": {"type": "reject_epochs", "limit": 100, "in": "epochs"},
        "mean": {"type": "average_epochs", "in": "small"},
    }
    result = run(blocks, ["mean"])
    epochs = CLEAN[RATE // 2 : -RATE // 2].reshape(29, RATE, 3)
    expected = epochs.mean(0).T
    expected[0] = np.delete(epochs[:, :, 0], range(9, 14), 0).mean(0)
    close(result["mean"][-1].value, expected)
    assert result.metrics["small"] == 0


def test_a_classifier_gives_a_dead_channel_no_weight_and_scores_no_epoch_that_it_spoils():
    data = CLEAN.copy()
    for start in range(RATE // 2, len(data), RATE):
        data[start : start + RATE // 2, 1] += 15
    data = spoilt(0, slice(24 * RATE, 26 * RATE), 1, spoilt(where=slice(RATE, None), data=data))
    blocks = trials(0.5, ["target/a", "nontarget/a"]) | {
        "short": {"type": "decimate_epochs", "rate": 10, "in": "epochs"},
        "scores": {"type": "classifier", "fit_at": 20, "in": "short"},
        "auc": {"type": "auc", "in": "scores"},
    }
    result = run(blocks, ["scores"], data)
    assert [2 * event.time for event in result["scores"]] == [*range(40, 48), *range(52, 60)]
    assert result.metrics["auc"] == 1
    assert result.metrics["auc_left_out"] == pytest.approx(2 / 30)
    assert any("has no weight: Oz" in warning for warning in result.summary["warnings"])


def test_no_interval_between_heartbeats_spans_a_gap():
    ecg = graph({"ecg": {"type": "ecg_model", "rate": RATE, "unit": "uV"}}, ["ecg"])
    data = ecg.run(duration=60)["ecg"] + random(60 * RATE, 1)
    blocks = {"beats": {"type": "r_peaks", "in": "eeg"}, "hrv": {"type": "hrv", "in": "beats"}}
    whole, broken = (
        with_eeg(x, RATE, ["ECG"], blocks).run().metrics
        for x in (data, spoilt(0, slice(30 * RATE, 31 * RATE), data=data))
    )
    assert broken["beat_count"] < whole["beat_count"]
    assert broken["sdnn"] == pytest.approx(whole["sdnn"], rel=0.1)
    assert broken["hrv_left_out"] == pytest.approx(1.25 / 60, abs=0.002)


def test_resampled_data_is_valid_exactly_where_it_equals_scipys_of_clean_data():
    result = run({"slow": {"type": "resample", "rate": 100, "in": "eeg"}}, ["slow"])
    expected = scipy.signal.resample_poly(CLEAN, 2, 5, axis=0)[:-10]
    equal = np.isclose(result["slow"][10:], expected, atol=1e-9)
    invalid = marks(result, "slow")[10:]
    assert equal[~invalid].all() and equal[invalid].sum() <= 2


def test_ssvep_weights_spare_a_dead_channel_and_skip_a_dead_stretch():
    times = np.arange(len(CLEAN)) / RATE
    data = CLEAN / 5 + (5 * np.sin(2 * np.pi * 20 * times) * (times % 2 < 1))[:, None]
    data = spoilt(0, slice(5 * RATE, 7 * RATE), 1, spoilt(where=slice(RATE, None), data=data))
    blocks = {
        "on": {"type": "schedule", "points": [[0, 1], [1, 0]], "repeat": 2},
        "tbf": {
            "type": "cca_fit",
            "stimulus": "contrast",
            "fit_at": 20.5,
            "in": {"eeg": "eeg", "stimulus": "on"},
        },
    }
    result = run(blocks, ["tbf"], spoilt(0, slice(24 * RATE, 25 * RATE), 2, data))
    begin, end = spans(result, "tbf")
    assert begin == 24 and 26 < end < 28 and result.metrics["fbf_correlation"] > 0.8


def test_a_level_is_learnt_and_given_despite_a_dead_channel():
    data = spoilt(where=slice(RATE, None), data=CLEAN * np.repeat([1, 2], 15 * RATE)[:, None])
    cues = [[0, "start/rest"], [15, "end/rest"], [15, "start/task"], [26, "end/task"]]
    blocks = {
        "cues": {"type": "markers", "at": cues},
        "window": {"type": "buffer", "length": 0.5, "hop": 0.25, "in": "eeg"},
        "level": {
            "type": "feature_level",
            "features": ["sd", "plv"],
            "keep": 30,
            "estimator": "lda",
            "fit_on": "end/task",
            "in": {"in": "window", "control": "cues"},
        },
    }
    result = run(blocks, ["level"], data)
    assert result.metrics["auc"] > 0.99 and not marks(result, "level").any()
    assert not any("Oz" in name for name in result.metrics["best_features"])
