import contextlib
import io
import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.algebra import assert_same, sequences
from toggleframe import ToggleframeError
from toggleframe.compiler import Delay, Pulse, Sequence, load_sequence, save_sequence, sequence

VERSION_1 = Path(__file__).parent / "fixtures" / "sequence-v1.json"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "my cycle"


def document(**changes):
    return json.dumps(json.loads(VERSION_1.read_text()) | changes)


def test_a_version_1_file_opens():
    pulses = Pulse(math.pi / 2), Pulse.at_phase(math.pi, math.pi / 6), Pulse(math.tau / 3, (1, 1, 1))
    assert_same(VERSION_1, Sequence([Delay(0.5), *pulses[:2], Delay(2), pulses[2]]))
    assert sequence(VERSION_1).expression == "delay(0.5) 90x 180_30 delay(2) 120(1,1,1)"


@given(sequences() | st.sampled_from([Sequence([]), sequence("XY4(dual(U5))")]))
def test_saving_keeps_every_bit_and_the_expression(path, saved):
    save_sequence(saved, path)
    for loaded in (load_sequence(path), sequence(path), sequence(str(path))):
        assert (loaded, loaded.expression) == (saved, saved.expression)


@pytest.mark.parametrize("expression", ["KDD", "not (valid", 7, "-", str(VERSION_1)], ids=range(5))
def test_an_expression_that_does_not_build_the_elements_is_dropped(path, expression):
    path.write_text(document(expression=expression))
    assert (load_sequence(path), load_sequence(path).expression) == (load_sequence(VERSION_1), "")


def test_an_expression_wins_over_a_file_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_sequence("U5", "KDD")
    assert [len(sequence(spec)) for spec in ("KDD", "./KDD", Path("KDD"))] == [20, 5, 5]
    with pytest.raises(ToggleframeError, match=r"Cannot read missing\.JSON: no such file"):
        sequence("missing.JSON")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_standard_input_as_windows_saves_it(monkeypatch, encoding):
    data = VERSION_1.read_text().strip().replace("\n", "\r\n").encode(encoding)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert sequence("-") == sequence(VERSION_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(version=2), "version 2.*Upgrade"),
        (document(format="toggleframe.noise"), "toggleframe.sequence"),
        (document(elements=None), 'needs "elements"'),
        (document(elements=[{"delay": 2}, {"delay": -1}]), "Element 2 is a negative delay"),
        (document(elements=[{"delay": 10**400}]), "Element 1.*finite"),
        (document(elements=[{"angle": math.nan, "axis": [1, 0, 0]}]), "Element 1.*finite"),
        (document(elements=[{"angle": 1, "axis": [0, 0, 0]}]), "Element 1.*zero vector"),
        (document(elements=[{"angle": "1", "axis": [1, 0, 0]}]), "Element 1 must be"),
        (document(elements=[{"angle": 1, "axis": [1, 0, 0], "phase": 2}]), "Element 1 must be"),
        ("XY4(U5)", "line 1: not valid JSON"),
        ("[" * 100_000, "nests too deeply"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_the_cause(path, text, message):
    path.write_text(text)
    with pytest.raises(ToggleframeError, match=f"my cycle.*{message}"):
        sequence(path)


NUMBERS = st.floats() | st.integers() | st.booleans() | st.none()
RECORDS = (
    st.fixed_dictionaries({"delay": NUMBERS})
    | st.fixed_dictionaries({"angle": NUMBERS, "axis": st.lists(NUMBERS, min_size=2, max_size=4)})
    | st.lists(NUMBERS, max_size=2)
)


@given(st.lists(RECORDS, max_size=3).map(lambda r: document(elements=r).encode()) | st.binary(max_size=30))
def test_any_file_gives_a_sequence_or_our_own_error(path, data):
    path.write_bytes(data)
    with contextlib.suppress(ToggleframeError):
        assert len(load_sequence(path)) <= 3
