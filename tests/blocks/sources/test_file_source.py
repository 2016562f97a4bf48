from fractions import Fraction

import numpy as np
import pytest

from flowbci.errors import InputError
from flowbci.recording.readers import rows
from flowbci_blocks.sources.file import FileSource

VALUES = np.random.default_rng(6).normal(0, 40, (200, 2))
MARKS = {0: "1", 63: "2", 64: "go", 199: "end"}


@pytest.fixture
def path(write, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", 1000)
    stamps = np.arange(200) / 256 + (np.arange(200) >= 50)
    lines = (f"{stamps[k]},{a},{b},{MARKS.get(k, 0)}\n" for k, (a, b) in enumerate(VALUES))
    return write("time,EEG Cz,Pz..,marker\n" + "".join(lines), "a.csv")


@pytest.mark.parametrize("size", [1, 7, 64, 200])
def test_samples_and_markers_do_not_depend_on_the_chunks(path, size):
    source = FileSource(path=path)
    source.setup()
    for _ in range(2):
        source.reset()
        pulled, marks = [], {}
        for first in range(0, 200, size):
            nothing, no_events = source.pull(0)
            assert (nothing.shape, no_events) == ((0, 2), [])
            samples, events = source.pull(min(size, 200 - first))
            assert all(first <= event.time * 256 < first + size for event in events)
            pulled.append(samples)
            marks |= {event.time * 256: event.label for event in events}
        np.testing.assert_array_equal(np.concatenate(pulled), VALUES)
        assert marks == MARKS
    source.close()


def test_setup_describes_the_signal_and_reports_once(path):
    source = FileSource(path=path, channels=["pz", "Cz"], rate=250, unit="mV")
    source.setup()
    signal, _ = source.setup()
    assert (signal.rate, signal.channels, signal.unit) == (250, ("Pz..", "EEG Cz"), "uV")
    assert source.end == Fraction(200, 250)
    assert sum("1 gap" in note for note in source.notes) == 1


@pytest.mark.parametrize(
    ("parameter", "value"), [("channels", "Oz"), ("stream", "eeg"), ("time_column", "when")]
)
def test_a_mistake_points_at_its_parameter(path, parameter, value):
    with pytest.raises(InputError, match=value) as caught:
        FileSource(path=path, **{parameter: value}).setup()
    assert caught.value.parameter == parameter


def test_irregular_samples_need_a_rate(write):
    lines = (f"10:00:{k:02}.0,{800 + k % 7}\n" for k in range(20))
    path = write("TimeStamp,RAW_TP9\n" + "".join(lines), "a.csv")
    with pytest.raises(InputError, match=r"irregular.*`rate`"):
        FileSource(path=path).setup()
    assert FileSource(path=path, rate=1).setup()[0].rate == 1


def test_a_run_plays_the_whole_file_and_its_folder_plays_again(path, write, cli):
    graph = write("""
        flowbci: 1
        params: {recording: null}
        blocks:
          eeg: {type: file_source, path: $recording}
        record: [eeg, eeg.markers]
    """)
    assert (
        cli("run", graph, "--set", f"recording={path}", "--out", "run", "--no-report").returncode
        == 0
    )
    source = FileSource(path=graph.parent / "run")
    assert source.setup()[0].channels == ("EEG Cz", "Pz..")
    source.reset()
    samples, events = source.pull(200)
    np.testing.assert_array_equal(samples, VALUES)
    assert {(event.time * 256, event.label) for event in events} >= set(MARKS.items())
