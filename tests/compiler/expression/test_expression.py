import contextlib
import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.algebra import assert_same, sequences
from toggleframe import ToggleframeError, compiler
from toggleframe.compiler import Delay, Pulse, Sequence, literal, sequence, split_expressions
from toggleframe.compiler.expression import evaluate
from toggleframe.compiler.expression.functions import FUNCTIONS


@pytest.mark.parametrize(
    ("typed", "canonical"),
    [
        ("xy4(u5)", "XY4(U5)"),
        (" XY 4 ( U 5 )\n", "XY4(U5)"),
        ("XY4(U₅)", "XY4(U5)"),
        ("XY–4", "XY4"),
        ("k d d", "KDD"),
        ("P₃4", "P3_4"),
        ("P₄6′", "P4_6'"),
        ("P₃4(1,1,1)", "align(P3_4,(1,1,1))"),
        ("ℬ′₅(𝒩'₃)", "B5(N3)"),
        ("N₅,₂", "N5_2"),
        ("B(5, 2)", "B5_2"),
        ("ur-6", "UR6"),
        ("UDD_4", "UDD4"),
        ("CORP²SE", "CORP2SE"),
        ("WHH-4", "WHH4"),
        ("ASBO9Ω", "ASBO9_Omega"),
        ("XY4(U₅∨U₅)", "XY4(riffle(U5,U5))"),
        ("Half Pi(b15)", "halfpi(B15)"),
        ("bb1(90°)", "BB1(90)"),
        ("nest(XY4, U5)", "XY4(U5)"),
        ("NEST(xy4, u5, Packed)", "nest(XY4,U5,packed)"),
        ("(XY4 + XX)(U5)", "(XY4+XX)(U5)"),
        ("XY4 + XX(U5)", "XY4+XX(U5)"),
        ("xy4 [ xx ]", "XY4[XX]"),
        ("90X180_y 90 - x", "90x 180y 90-x"),
        ("Delay (0.5) 180_−30 120( 1, 1, 1 )", "delay(0.5) 180_-30 120(1,1,1)"),
        ("rotate(U5, 33.3, (1, 2, 3))", "rotate(U5,33.3,(1,2,3))"),
    ],
)
def test_spelling_makes_no_difference(typed, canonical):
    assert sequence(typed).expression == canonical
    assert sequence(typed) == sequence(canonical)


def test_a_literal_means_what_it_says():
    assert_same(
        "delay(2) 90x -45y 180_30 delay(.5) delay(1e-1) 120(1,-1,1) 1.5e1-z",
        Sequence(
            [
                Delay(2),
                Pulse(math.pi / 2),
                Pulse(math.pi / 4, (0, -1, 0)),
                Pulse.at_phase(math.pi, math.pi / 6),
                Delay(0.6),
                Pulse(math.tau / 3, (1, -1, 1)),
                Pulse(math.pi / 12, (0, 0, -1)),
            ]
        ),
    )
    assert_same("phases(0,-90)", "180x 180-y")


@given(sequences() | sequences(equatorial=True) | st.just(Sequence([])))
def test_any_sequence_can_be_written_as_a_literal(start):
    assert_same(literal(start), start, 1e-13)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.name)
def test_each_function_runs_its_example_and_is_public_in_python(function):
    result = sequence(function.example)
    assert_same(result.expression, result, 1e-13)
    assert function.name in [*compiler.__all__, "phases"]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("XY4(duel(U5))", 4, "Unknown sequence 'duel'. Did you mean dual?"),
        ("KDDD", 0, "Did you mean KDD?"),
        ("XY4+UDDD12", 4, "Did you mean UDD12?"),
        ("XY4(U5", 6, "A closing ) is missing"),
        ("XY4[XX", 6, "A closing ] is missing"),
        ("XY4(U5))", 7, "No bracket is open"),
        ("XY4()", 4, "A sequence belongs here"),
        ("XY4,XY8", 3, "Give one sequence"),
        ("90x 180", 7, "An angle needs an axis or a phase"),
        ("90x U5", 4, "Join sequences with +"),
        ("XY4 90x", 0, "Join sequences with +"),
        ("BB1(2π)", 5, "Angles are in degrees"),
        ("BB1(pi)", 4, "Angles are in degrees"),
        ("saved/cycle", 5, "no file has this name"),
        ("90x delay(-1)", 10, "cannot be negative"),
        ("delay(nan)", 6, "A finite number belongs here"),
        ("1e999x", 0, "too large"),
        ("90(0,0,0)", 3, "zero vector"),
        ("XY4(dual(P₃4))", 4, "A dual needs 180 degree pulses"),
        ("XY4(B4)", 4, "odd n from 3, not 4. Try B5"),
        ("B9_6", 0, "coprime to 9, but 6 shares the factor 3"),
        ("N15_6", 0, "coprime to 15"),
        ("UR5", 0, "even n from 4, not 5. Try UR6"),
        ("UDD0", 0, "order of 1 or more"),
        ("URn", 0, "UR is a family and takes one or two numbers, as in UR6"),
        ("XY4(2)", 0, "takes no number"),
        ("BB1(0)", 0, "from 0.1 to 360 degrees"),
        ("SCROFULOUS(270)", 0, "to 180 degrees, not 270"),
        ("dual", 0, "is a function. Call it, as in dual(U5)"),
        ("repeat(XY4)", 0, "as in repeat(XY4,3), but was given 1 argument."),
        ("repeat(XY4,2.5)", 11, "whole number, not 2.5"),
        ("repeat(2,XY4)", 7, "must be a sequence"),
        ("rotate(XY4,90,w)", 14, "must be an axis"),
        ("nest(XY4,U5,tight)", 12, "the word packed"),
    ],
)
def test_an_error_names_the_cause_and_points_at_the_place(text, column, message):
    with pytest.raises(ToggleframeError) as caught:
        sequence(text)
    cause, shown, caret = str(caught.value).split("\n")
    assert message in cause
    assert (shown, caret) == (f"  {text}", f"  {' ' * column}^")


def test_an_error_in_a_long_expression_shows_only_its_surroundings():
    with pytest.raises(ToggleframeError) as caught:
        sequence("XY4+" * 200 + "?" + "+XY4" * 200)
    _, shown, caret = str(caught.value).split("\n")
    assert len(shown) < 100
    assert shown[caret.index("^")] == "?"


@pytest.mark.parametrize(
    "text",
    [
        "UR1000000000",
        "CDD40",
        "CDD10",
        "CDD" + "9" * 90,
        "QDD2000",
        "B1000001",
        "UDD(1e50)",
        "repeat(XY4,250001)",
        "repeat(repeat(repeat(XY4,1000),100),1000)",
        "IEDD(IEDD(IEDD))",
        "UR600000+UR600000",
        "riffle(UR600000)",
        "XY4[" * 12 + "XY4" + "]" * 12,
        "XY4" + "[XY4]" * 12,
        "XY4" + "(U5)" * 12,
        "reverse(" * 20 + "UR900000" + ")" * 20,
    ],
    ids=lambda text: text[:30],
)
def test_too_large_is_refused_before_anything_is_expanded(text, monkeypatch):
    build = Sequence.from_arrays.__func__

    def only_small(cls, angles, axes, *rest):
        assert len(axes) <= 2000
        return build(cls, angles, axes, *rest)

    monkeypatch.setattr(Sequence, "from_arrays", classmethod(only_small))
    with pytest.raises(ToggleframeError, match=r"limit is 1,000,000|over 10,000,000 pulses in all"):
        sequence(text)


def test_the_size_limit_itself_is_allowed():
    assert len(sequence("repeat(XY4,250000)")) == 1_000_000


def test_steps_whose_size_shows_only_when_built_count_towards_the_total(monkeypatch):
    monkeypatch.setattr("toggleframe.compiler.expression.evaluation.MAX_PULSES_IN_ALL_STEPS", 1000)
    with pytest.raises(ToggleframeError, match="over 1,000 pulses in all"):
        sequence("+".join(["split(180x,1)"] * 6))


@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "reverse(" * n + "XX" + ")" * n,
        lambda n: "(" * n + "XX" + ")" * n,
        lambda n: "XX" + "(180x)" * n,
        lambda n: "XX+reverse(" * n + "XX" + ")" * n,
    ],
)
def test_depth_is_limited(nested):
    assert len(sequence(nested(50))) >= 2
    for depth in (51, 10_000):
        with pytest.raises(ToggleframeError, match=f"nests {depth:,} deep, and the limit is 50"):
            sequence(nested(depth))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (" ", "is empty"),
        ("90x " * 60_000, "limit is 200,000"),
        ("UR" + "4" * 5000, "digits"),
        (None, "not None"),
    ],
    ids=["empty", "long", "digits", "none"],
)
def test_other_bad_input(spec, message):
    with pytest.raises(ToggleframeError, match=message):
        sequence(spec)


WORDS = st.sampled_from(
    [
        "XY4",
        "U5",
        "P3_4",
        "MAS",
        "BB1",
        "B",
        "UR",
        "QDD",
        "UDD3",
        "90x",
        "0y",
        "delay(0)",
        "delay(1e99)",
        "360_7",
    ]
)
VALUES = st.sampled_from(["0", "1", "3", "-2", "90", "0.5", "1e90", "1e-300", "x", "-z", "(1,1,0)", "packed"])
WELL_FORMED = st.recursive(
    WORDS,
    lambda inner: (
        st.builds(
            lambda head, arguments: f"{head}({','.join(arguments)})",
            st.sampled_from([function.name for function in FUNCTIONS]) | inner,
            st.lists(inner | VALUES, min_size=1, max_size=3),
        )
        | st.builds(str.format, st.sampled_from(["{}[{}]", "{}+{}", "({})∨{}"]), inner, inner)
    ),
    max_leaves=4,
)
JUMBLED = st.lists(WORDS | VALUES | st.sampled_from("()[],+_-' ∨₃.\\/"), max_size=8).map("".join)


@settings(max_examples=400)
@given(WELL_FORMED | JUMBLED | st.text(max_size=12))
@pytest.mark.filterwarnings("error")
def test_any_text_gives_a_sequence_or_our_own_error(text):
    with contextlib.suppress(ToggleframeError):
        assert all(split_expressions(text))
    try:
        result = evaluate(text)
    except ToggleframeError:
        return
    assert len(evaluate(result.expression)) == len(result)


def test_a_list_splits_at_top_level_commas_only():
    items = ["KDD", "none", "rotate(XY4,90,(1,1,0))", "XY4[repeat(XX,2)]", "N₅,₂", "my file.json", "dual(U5"]
    assert split_expressions(" , ".join(items)) == items
    for text in ("", "KDD,,XY4", "KDD,"):
        with pytest.raises(ToggleframeError, match="empty item"):
            split_expressions(text)


def test_building_a_sequence_imports_nothing_heavy():
    script = "import sys, toggleframe; toggleframe.sequence('KDD'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "matplotlib", "scipy", "qiskit"} & set(loaded.split())


def test_the_papers_name_for_virtual_mas():
    assert sequence("virtual MAS(P₃4)") == sequence("MAS(P3_4)")
