import contextlib
import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from toggleframe import ToggleframeError, analysis, search, sequence
from toggleframe.compiler import literal
from toggleframe.compiler.search import meeting

KEYWORDS = {"length": "length_error", "amplitude": "amplitude_error", "detuning": "detuning"}


@pytest.mark.parametrize(
    ("known", "axes", "options"),
    [
        ("I3_4", "cube", {"target": "x180"}),
        ("P3_4", "cube", {"target": "cycle"}),
        ("P3_4", "tetrahedron", {"target": "cycle"}),
        ("P4_6", "octahedron", {"target": "cycle"}),
        ("P4_6'", "octahedron", {"target": "cycle"}),
        ("Derome", "octahedron", {"target": "y180", "equatorial": True}),
        ("90x 90y 90z 90x", "octahedron", {"target": "cycle"}),
        ("180x 180_120 180x", "triangle", {"target": "inversion", "symmetry": "symmetric"}),
        ("U5", "polygon12", {"target": "U5", "cancel": ["amplitude", "detuning"]}),
        ("XY8", "square", {"target": "identity", "cancel": ["amplitude", "detuning"]}),
    ],
)
def test_rediscovers(known, axes, options):
    known = sequence(known)
    found = search(axes, len(known), **options).stream(keep_equivalents=True)
    assert any(each.is_close(known) for each in found)


def test_an_inversion_need_only_be_balanced_across_z():
    found = {s.expression for s in search("octahedron", 4, target="inversion").stream(keep_equivalents=True)}
    assert "90x 90y 90y 90x" in found


def test_no_short_cycling_gate_on_the_cube_cancels_amplitude_error():
    assert [search("cube", n, target="cycle", cancel="amplitude").count() for n in range(4, 8)] == [0] * 4


def test_second_order_and_tensor_conditions_hold_in_the_analysis():
    for found in itertools.islice(search("octahedron", 10, target="x180", second_order=True), 5):
        np.testing.assert_allclose(analysis.error_terms(found, "length")[:2], 0, atol=1e-10)
    cycles = search("octahedron", 6, target="identity", cancel=(), cancel_ranks=2, keep_ranks=1)
    for found in cycles:
        assert np.linalg.norm(analysis.kappa(found, 2)[2]) < 1e-12
        assert np.linalg.norm(analysis.kappa(found, 1)[1]) > 0.1
    whole = next(iter(search("cube", 8, cancel=(), cancel_ranks=1, secular=False)))
    np.testing.assert_allclose(analysis.kappa(whole, 1), 0, atol=1e-12)


def test_twelve_icosahedral_pulses_can_cancel_five_ranks():
    options = {"target": "identity", "cancel": (), "cancel_ranks": range(1, 6)}
    found = next(iter(search("upright-icosahedron", 12, **options)))
    norms = [np.linalg.norm(analysis.kappa(found, rank)[rank]) for rank in range(1, 7)]
    assert max(norms[:5]) < 1e-12 < 0.5 < norms[5]


SEARCHES = [
    ("cube", 4, {"target": "x180"}),
    ("cube", 4, {}),
    ("tetrahedron", 6, {"target": "inversion"}),
    ("octahedron", 6, {"target": "identity"}),
    ("octahedron", 8, {"target": "identity", "symmetry": "antisymmetric"}),
    ("octahedron", 3, {"cancel": (), "cancel_ranks": 2}),
    ("upright-icosahedron", 4, {}),
    ("dodecahedron", 4, {"target": "x180"}),
    ("hexagon", 6, {"target": "identity", "symmetry": "symmetric"}),
    ("pentagon", 5, {"target": "inversion"}),
]


def fingerprints(ranking):
    return {tuple(np.round(list(each.residuals.values()), 8)) for each in ranking.solutions}


@pytest.mark.parametrize(("axes", "length", "options"), SEARCHES, ids=str)
def test_removing_equivalents_loses_no_level_of_robustness(axes, length, options):
    found = search(axes, length, **options)
    everything, distinct = found.rank(10**6, keep_equivalents=True), found.rank(10**6)
    assert len(distinct.solutions) == distinct.ranked < everything.ranked == found.count()
    assert fingerprints(distinct) == fingerprints(everything)
    assert {each.sequence for each in distinct.solutions} == set(found)


@pytest.mark.parametrize(("axes", "length", "options"), SEARCHES, ids=str)
def test_expressions_build_the_results_and_residuals_match_the_analysis(axes, length, options):
    for each in search(axes, length, **options).rank(3, error=0.07).solutions:
        assert sequence(each.sequence.expression).is_close(each.sequence)
        if options.get("target") != "inversion":
            for error, keyword in KEYWORDS.items():
                expected = analysis.residual_angle(each.sequence, **{keyword: [-0.07, 0.07]}).max()
                assert each.residuals[error] == pytest.approx(expected, abs=1e-12)


def test_an_inversion_is_ranked_by_how_far_z_misses():
    (plain,) = search("polygon2", 1, target="inversion", cancel=()).rank().solutions
    assert plain.residuals["amplitude"] == pytest.approx(0.05 * math.pi)
    ranking = search("octahedron", 4, target="inversion").rank(100, keep_equivalents=True)
    levitt = next(each for each in ranking.solutions if each.sequence.expression == "90x 90y 90y 90x")
    assert levitt.residuals["length"] < analysis.residual_angle(levitt.sequence, length_error=0.05) / 5


def test_classes_of_pi_pulse_cycles_are_bracelets():
    # Three +x and three -x on a ring, up to turning, reversal and exchange: +++---, ++-+--, +-+-+-.
    assert len(list(search("polygon2", 6, target="identity"))) == 3


def test_the_top_of_a_ranking_over_many_batches_is_the_top_of_all(monkeypatch):
    monkeypatch.setattr(meeting, "_BATCH", 16)
    found = search("octahedron", 6, target="identity")
    few, everything = (found.rank(top, by="detuning", keep_equivalents=True) for top in (5, 876))
    detunings = [each.residuals["detuning"] for each in everything.solutions]
    assert few.ranked == len(detunings) == 876
    assert few.solutions == everything.solutions[:5]
    assert np.all(np.diff(detunings) > -1e-9)


def test_streaming_starts_without_listing_everything():
    found = search("octahedron", 20, target="x180")
    first = next(found.stream())
    assert found.count() > 10**11
    np.testing.assert_allclose(analysis.error_centroid(first, "length"), 0, atol=1e-12)
    with pytest.raises(ToggleframeError, match=r"Ranking [\d,]+ sequences would take about"):
        found.rank()


def test_no_solution_gives_the_next_length():
    found = search("octahedron", 4, target="x180")
    assert (found.count(), list(found)) == (0, [])
    with pytest.raises(ToggleframeError, match=r"No sequence of 4 octahedron .* is 6, with 40\."):
        found.rank()
    assert "Nor does a longer one, up to 16" in search("octahedron", 4, target="x90").explain_none()


def test_a_target_may_be_a_sequence():
    targets = ["cycle", " Cycle", "P3_4", sequence("P3_4"), literal(sequence("P4_6"))]
    assert {search("cube", 4, target=target).count() for target in targets} == {6}


@pytest.mark.parametrize(
    ("axes", "length", "options", "message"),
    [
        ("cube", 4, {"target": "x90"}, "x90 is outside the group of 12 rotations"),
        ("hexagon", 4, {"target": "cycle"}, "cycle is outside the group of 6"),
        ("cube", 4, {"target": "invertion"}, "Did you mean inversion"),
        ("cube", 4, {"target": 3}, "not 3"),
        ("cub", 4, {}, "Did you mean cube"),
        (None, 4, {}, "no axis set None"),
        ("polygon25", 4, {}, "or an even number up to 48"),
        ("cube", 4, {"keep_ranks": range(1, 8)}, "At most 6 ranks"),
        ("cube", 0, {}, "length must be a whole number from 1 up to 1,000"),
        ("cube", 2.5, {}, "whole number"),
        ("cube", 4, {"equatorial": True}, "no equatorial axis"),
        ("cube", 4, {"cancel": "detune"}, "Did you mean detuning"),
        ("cube", 4, {"symmetry": "odd"}, "symmetric, antisymmetric"),
        ("tetrahedron", 4, {"symmetry": "antisymmetric"}, "leaves the tetrahedron"),
        ("cube", 4, {"cancel_ranks": 13}, "from 1 up to 12"),
        ("cube", 4, {"cancel_ranks": [1, 2], "keep_ranks": 2}, "both cancelled and kept"),
        ("cube", 4, {"limit": 0}, "limit must be at least 1"),
    ],
)
def test_bad_input(axes, length, options, message):
    with pytest.raises(ToggleframeError, match=message):
        search(axes, length, **options)


@given(
    axes=st.sampled_from(["tetrahedron", "cube", "octahedron", "polygon2", "triangle", "polygon8"]),
    length=st.integers(1, 5),
    options=st.fixed_dictionaries(
        {
            "target": st.sampled_from(["any", "identity", "x180", "inversion"]),
            "cancel": st.sets(st.sampled_from(list(KEYWORDS)), max_size=1),
        },
        optional={
            "second_order": st.booleans(),
            "symmetry": st.just("symmetric"),
            "keep_ranks": st.sets(st.integers(1, 3)),
            "secular": st.booleans(),
        },
    ),
)
def test_any_mix_of_options_lists_as_many_as_it_counts(axes, length, options):
    found = search(axes, length, **options)
    if found.count():
        assert found.rank(1, keep_equivalents=True).ranked == found.count()
    else:
        assert list(found) == []


@given(
    axes=st.sampled_from(["cube", "polygon"]) | st.from_regex(r"polygon.?\d{0,12}", fullmatch=True),
    target=st.text(max_size=12) | st.from_regex(r"-?[xyz][-+]?[0-9.]{1,400}", fullmatch=True),
)
def test_any_text_gives_a_count_or_our_own_error(axes, target):
    assume(target != "-")
    with contextlib.suppress(ToggleframeError):
        assert search(axes, 1, target=target).count() == 0
