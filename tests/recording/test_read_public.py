"""Every public recording, against MNE, pyxdf or numpy on the raw text."""

import csv

import mne
import numpy as np
import pytest
import pyxdf

from flowbci.recording.readers import ReadOptions, open_recording

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def found(folder, *patterns):
    paths = sorted(path for pattern in patterns for path in folder.rglob(pattern))
    assert paths
    return paths


def on_samples(recording, name=None):
    rate = recording.signal().rate
    streams = [stream for stream in recording.events if name in (None, stream.name)]
    return [(marker.time * rate, marker.label) for s in streams for marker in s.markers]


@pytest.mark.slow
def test_tables_with_a_marker_column(shared_data):
    for path in found(shared_data, "ssvep_muse/*.csv", "p300_speller/*.csv"):
        header, *rows = csv.reader(path.read_text().splitlines())
        recording = open_recording(path)
        signal = recording.signal()
        expected = (256, "uV") if "muse" in path.parent.name else (240, "")
        assert (signal.rate, signal.unit, list(signal.channels)) == (*expected, header[1:-1])
        assert signal.read().tolist() == [[float(cell) for cell in row[1:-1]] for row in rows]
        marks = [(k, row[-1]) for k, row in enumerate(rows) if row[-1] not in ("", "0")]
        assert on_samples(recording) == marks
        backwards = np.diff([float(row[0]) for row in rows]).min() < 0
        assert ["step backwards" in note for note in recording.notes] == [True] * int(backwards)


@pytest.mark.parametrize(
    ("pattern", "skip", "columns", "scale", "rate", "unit"),
    [
        ("ecg.csv", 1, [1], 1000, 360, "uV"),
        ("enobio.easy", 0, range(8), 0.001, 500, "uV"),
        ("OpenBCI_GUI*.txt", 5, range(1, 9), 1, 250, "uV"),
        ("testmusemonitor.csv", 1, range(21, 26), 1, 0, "uV"),
        ("input-signal.csv", 1, range(2, 6), 1, 512, ""),
        ("testCSVSignalReader01.csv", 1, range(2, 7), 1, 8, ""),
    ],
)
def test_other_tables(shared_data, pattern, skip, columns, scale, rate, unit):
    (path,) = found(shared_data, pattern)
    delimiter = "\t" if path.suffix == ".easy" else ","
    expected = np.loadtxt(path, delimiter=delimiter, skiprows=skip, usecols=columns, ndmin=2)
    signal = open_recording(path).signal()
    assert (signal.rate, signal.unit, signal.samples) == (rate, unit, len(expected))
    np.testing.assert_array_equal(signal.read(), expected * scale)


def test_railed_channels_are_named(shared_data):
    (note,) = open_recording(shared_data / "formats/easy/enobio.easy").notes
    assert note.startswith("railed")
    assert [n for n in range(1, 9) if f"Ch{n} " in note] == [3, 4, 5, 6, 7, 8]


def test_tables_of_events(shared_data):
    folder = shared_data / "formats/openvibe_csv"
    signal = open_recording(folder / "testCSVSignalReader01.csv")
    assert on_samples(signal) == [(2, "32000"), (2, "32010"), (6, "35000")]
    for path, label, time, rate in (
        (folder / "input-stimulation.csv", 0, 1, 1),
        (shared_data / "ecg/beats.csv", 1, 0, 360),
    ):
        _, *rows = filter(None, csv.reader(path.read_text().splitlines()))
        recording = open_recording(path, ReadOptions(rate=rate))
        assert not recording.signals
        assert [marker.label for marker in recording.markers] == [row[label] for row in rows]
        times = [float(marker.time) for marker in recording.markers]
        np.testing.assert_allclose(times, [float(row[time]) / rate for row in rows], atol=1e-9)


def test_against_mne(shared_data):
    for path in found(shared_data, "*.edf", "*.bdf", "*.gdf", "*.vhdr"):
        recording = open_recording(path)
        whole = mne.io.read_raw(path, verbose="error")
        kinds = whole.get_channel_types()
        assert sum(len(s.channels) for s in recording.signals) == len(kinds) - kinds.count("stim")
        for signal in (signal for signal in recording.signals if signal.unit):
            raw, picks = whole, list(signal.channels)
            if len({signal.rate for signal in recording.signals}) > 1:
                raw = mne.io.read_raw(path, include=picks, verbose="error")
            elif "duplicate" in path.name:
                picks = raw.ch_names
            assert float(signal.rate) == pytest.approx(raw.info["sfreq"], rel=1e-12)
            np.testing.assert_allclose(signal.read(), raw.get_data(picks).T * 1e6, 1e-9, 1e-9)
        assert recording.signal().unit == "uV"
        onsets = np.round(whole.annotations.onset * whole.info["sfreq"]).tolist()
        expected = sorted(zip(onsets, whole.annotations.description, strict=True))
        assert sorted(on_samples(recording, "annotations")) == expected, path.name
        if "stim" in kinds:
            events = mne.find_events(
                whole, consecutive=True, shortest_event=1, mask=0xFFFF, verbose="error"
            )
            later = [marker for marker in on_samples(recording, "Status") if marker[0]]
            assert later == [(sample, str(code)) for sample, _, code in events]


def test_gdf_units_that_mne_takes_for_volts(shared_data, tmp_path):
    original = shared_data / "ssvep_led/subject01.gdf"
    data, microvolts = bytearray(original.read_bytes()), open_recording(original).signal().read()
    for stated, unit, scale in ((b"mV", "uV", 1000), (b"", "", 1)):
        data[256 + 96 * 8 : 256 + 104 * 8] = stated.ljust(8) * 8
        (tmp_path / "a.gdf").write_bytes(data)
        signal = open_recording(tmp_path / "a.gdf").signal()
        assert signal.unit == unit
        np.testing.assert_allclose(signal.read(), microvolts * scale)


def test_against_pyxdf(shared_data):
    for path in found(shared_data, "*.xdf"):
        recording = open_recording(path)
        streams = {
            s["info"]["name"][0]: s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        }
        assert {stream.name for stream in (*recording.signals, *recording.events)} == set(streams)
        for signal in recording.signals:
            assert signal.rate == float(streams[signal.name]["info"]["nominal_srate"][0])
            np.testing.assert_array_equal(signal.read(), streams[signal.name]["time_series"])
        stamps = streams[recording.signal().name]["time_stamps"]
        for events in recording.events:
            stream, placed = streams[events.name], on_samples(recording, events.name)
            assert [label for _, label in placed] == [row[0] for row in stream["time_series"]]
            for (sample, _), time in zip(placed, stream["time_stamps"], strict=True):
                if stamps[0] <= time <= stamps[-1]:
                    assert sample == np.abs(stamps - time).argmin()
