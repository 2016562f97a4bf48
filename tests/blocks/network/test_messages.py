import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowbci_blocks.network.messages import (
    MOST_BYTES,
    BadMessage,
    LineSplitter,
    encode,
    event_fields,
    parse,
)

ANY_TEXT = st.text(st.characters(exclude_categories=()), max_size=5)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | ANY_TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(ANY_TEXT, inner, max_size=3),
    max_leaves=5,
)
FIELDS = dict.fromkeys(["value", "text", "stale"], ANY_JSON) | {
    name: st.one_of(*[st.sampled_from(likely)] * 3, ANY_JSON)
    for name, likely in {
        "flowbci": [0, 1],
        "type": ["", "sample", "event", "end"],
        "stream": ["a"],
        "label": ["go", 7],
        "values": [[1.5], 2],
    }.items()
}
DOCUMENTS = st.fixed_dictionaries({}, optional=FIELDS).map(lambda d: json.dumps(d).encode())


@pytest.mark.slow
@settings(max_examples=400)
@given(DOCUMENTS, st.integers(0, 100), st.just(b"") | st.binary(max_size=4))
def test_whatever_comes_is_refused_or_fit_to_record(line, place, damage):
    with suppress(BadMessage):
        message = parse(line[:place] + damage + line[place + len(damage) :])
        json.dumps(message, allow_nan=False, ensure_ascii=False).encode()
        assert isinstance(message.label, str) and isinstance(message.stream, str)
        assert bool(message.values) == (message.type == "sample")
        assert bool(message.label) == (message.type == "event")


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.text())
def test_samples_survive_to_the_bit(values, stream):
    line = encode("sample", stream, 0, 0.0, False, values=values)
    assert line.count(b"\n") == 1
    assert parse(line)[:3] == ("sample", stream, tuple(values))


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (b"hello", "syntax"),
        (b"[1]", "syntax"),
        (b'{"values": [' + b"9" * 5000 + b"]}", "syntax"),
        (b'{"label": "\xff"}', "encoding"),
        (b'{"label": "\\ud800"}', "encoding"),
        (b'{"values": [NaN]}', "number"),
        (b'{"values": [1e999]}', "number"),
        (b'{"label": "a", "value": {"b": -Infinity}}', "number"),
        (b"[" * 50_000, "depth"),
        (b'{"label": "a", "value": ' + b"[" * 16 + b"]" * 16 + b"}", "depth"),
        (b'{"label": "' + b"a" * MOST_BYTES + b'"}', "size"),
        (b'{"flowbci": 2, "values": [1]}', "version"),
        (b'{"values": ["1"]}', "fields"),
        (b'{"type": "event"}', "fields"),
        (b"{}", "fields"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(line, kind):
    with pytest.raises(BadMessage) as refusal:
        parse(line)
    assert refusal.value.kind == kind


def test_a_writer_that_cannot_leave_fields_out_is_understood():
    blank = {"flowbci": 0, "type": "", "stream": "", "values": [], "label": "", "text": ""}

    def written(**fields):
        return parse(json.dumps(blank | fields).encode("utf-8-sig") + b"\r")

    assert written(values=[2]) == ("sample", "", (2.0,), "", None, False)
    assert written(label="key", text="left") == ("event", "", (), "key", "left", False)


def test_an_events_value_becomes_strict_json():
    fields = event_fields("trial", {"level": np.array([1.5, np.nan])})
    assert fields["value"] == json.loads(fields["text"]) == {"level": [1.5, None]}


@given(
    st.lists(st.sampled_from([0, 1, 70, MOST_BYTES, 200_000]), max_size=6), st.integers(500, 9**5)
)
def test_lines_are_found_in_any_pieces_and_a_long_one_spoils_no_other(lengths, piece):
    stream, splitter = b"".join(b"x" * length + b"\n" for length in lengths), LineSplitter()
    pieces = (stream[at : at + piece] for at in range(0, len(stream), piece))
    found = [len(line) for data in pieces for line in splitter.feed(data)]
    assert [min(n, MOST_BYTES + 1) for n in found] == [min(n, MOST_BYTES + 1) for n in lengths]
    assert max(found, default=0) <= MOST_BYTES + piece
