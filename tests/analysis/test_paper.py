"""The claims of Tayler and Sabba, recomputed, and the corrections listed in docs/paper.md.

An error is the residual rotation in degrees when every pulse angle is scaled by `1 + eps`.
"""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import toggleframe as tf
from tests.analysis import reference
from toggleframe import Sequence, ToggleframeError, analysis, compiler

X, Y, Z = np.eye(3)
THIRD, DIAGONAL = math.tau / 3, np.ones(3) / math.sqrt(3)
SCALES = np.linspace(0, 2, 41)
ODD = range(3, 16, 2)


def degrees(expression, *errors):
    return np.degrees(analysis.residual_angle(expression, length_error=errors))


def printed(*values):
    """Equal to the digits given."""
    return [pytest.approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2])) for text in values]


def balance(expression):
    return [np.linalg.norm(analysis.centroid(expression, frame)) for frame in (0, 1)]


def rotates(expression, angle, axis=Z):
    w, *vector = tf.sequence(expression).propagators[-1]
    return (Rotation.from_quat([*vector, w]) * Rotation.from_rotvec(-angle * axis)).magnitude() < 1e-12


def flip_probability(expression):
    return (1 - analysis.inversion_profile(expression, SCALES)) / 2


def secular(expression, rank, **options):
    return np.linalg.norm(analysis.kappa(expression, rank, **options)[..., rank, :], axis=-1)


def assert_close(found, expected, tolerance=1e-12):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def are_duals(first, second):
    """Up to a phase shift, which commutes with M."""
    shifts = np.exp(1j * (compiler.dual(first).phases - tf.sequence(second).phases))
    return np.allclose(shifts, shifts[0], rtol=0, atol=1e-11)


def returns_after(sequence):
    toggled = sequence
    for count in range(1, 20):
        toggled = compiler.toggle(toggled)
        if toggled.is_close(sequence, tolerance=1e-12):
            return count
    return None


class TestHoldsAsPrinted:
    @pytest.mark.parametrize("m", range(2, 7))
    def test_m_toggles_return_any_axes(self, m):
        assert returns_after(Sequence.from_arrays(math.tau / m, reference.random_sequence(m).axes)) == m

    def test_mixed_angles_return_after_their_lcm(self):
        assert (
            returns_after(Sequence.from_arrays([THIRD, np.pi / 2] * 2, reference.random_sequence(0, 4).axes))
            == 12
        )

    def test_the_phase_form_equals_the_vector_form(self):
        phases = np.random.default_rng(0).uniform(-9, 9, 10)
        by_phase = Sequence.from_phases(compiler.toggle_phases(phases))
        assert by_phase.is_close(compiler.toggle(Sequence.from_phases(phases)))

    def test_f1_and_nb1_tpg_are_duals(self):
        offset = 4 * math.acos(-1 / 4)
        assert compiler.dual("NB1_TPG").is_close(compiler.shift_phase("F1", offset))
        assert compiler.dual("F1").is_close(compiler.shift_phase("NB1_TPG", -offset))
        small, large = degrees("F1", 1e-3, 2e-3)
        assert large / small == pytest.approx(2**3, rel=1e-4)

    @pytest.mark.parametrize("count", range(1, 10))
    def test_the_glide_reflection_holds_for_odd_lengths_only(self, count):
        sequence = Sequence.from_phases(np.random.default_rng(count).uniform(0, 7, count))
        dual = analysis.inversion_profile(compiler.dual(sequence), SCALES)
        if count % 2:
            assert_close(dual, analysis.glide_reflection(sequence, SCALES))
            assert_close(dual, analysis.glide_reflection(sequence, -SCALES))
        else:
            assert np.abs(dual + analysis.inversion_profile(sequence, 1 + SCALES)).max() > 1

    @pytest.mark.parametrize("n", ODD)
    def test_the_vitanov_pulses(self, n):
        narrow, broad = f"N{n}", f"B{n}"
        assert analysis.reversal_symmetry(narrow) == "antisymmetric"
        assert analysis.reversal_symmetry(broad) == "symmetric"
        assert are_duals(narrow, broad)
        assert rotates(narrow, np.pi, X)
        assert rotates(broad, np.pi, X)
        assert_close(flip_probability(narrow), np.sin(np.pi * SCALES / 2) ** (2 * n))
        assert_close(flip_probability(broad), 1 - np.cos(np.pi * SCALES / 2) ** (2 * n))

    @pytest.mark.parametrize(("m", "n"), [(3, 3), (5, 3), (3, 5), (5, 7)])
    def test_band_pass_nestings_are_duals_only_with_every_second_inner_list_reversed(self, m, n):
        assert are_duals(f"B{m}(N{n})", f"N{m}(B{n})")
        assert_close(flip_probability(f"B{m}(N{n})"), 1 - (1 - np.sin(np.pi * SCALES / 2) ** (2 * n)) ** m)
        unreversed = Sequence.from_phases(
            np.add.outer(tf.sequence(f"B{m}").phases, tf.sequence(f"N{n}").phases).ravel()
        )
        assert not are_duals(unreversed, f"N{m}(B{n})")

    @pytest.mark.parametrize(("name", "power"), [("T1", 2), ("PB1", 3)])
    def test_half_band_pulses(self, name, power):
        assert_close(balance(name), 0)
        assert analysis.band_class(name) == "half-band"
        assert analysis.compensation_order(name, "length") + 1 == power

    def test_i3_4(self):
        toggled = [(-1, 1, 1), (1, 1, -1), (1, -1, -1), (-1, -1, 1)]
        assert_close(compiler.toggle("I3_4").axes * math.sqrt(3), toggled)
        assert rotates("I3_4", np.pi, X)
        assert list(degrees("I3_4", 0.1, 0.2)) == printed("2.36", "9.34")

    def test_p3_4(self):
        toggled = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
        assert_close(compiler.toggle("P3_4").axes * math.sqrt(3), toggled)
        assert rotates("P3_4", THIRD, DIAGONAL)
        assert list(degrees("P3_4", 0.1)) == printed("1.67")

    def test_p4_6(self):
        for name in ("P4_6", "P4_6'"):
            assert_close(analysis.centroid(name), 0)
            assert rotates(name, THIRD, DIAGONAL)
        assert list(degrees("P4_6", 0.1, 0.2)) == printed("1.41", "5.61")

    def test_derome(self):
        assert_close(analysis.centroid("Derome"), 0)
        assert rotates("Derome", np.pi, Y)

    def test_xy4_and_kdd(self):
        assert tf.sequence("KDD").is_close(tf.sequence("XY4(U5)"))
        assert rotates("XY4", 0)
        assert rotates("KDD", 0)
        assert list(degrees("XY4", 0.05, 0.1, 0.2)) == printed("1.411", "5.609", "21.918")
        assert list(degrees("KDD", 0.05, 0.1, 0.2)) == printed("0.002", "0.133", "6.602")

    def test_the_dual_of_u5(self):
        assert_close(np.degrees(compiler.dual("U5").phases) % 360, [30, 60, 150, 240, 270])

    def test_anti_dd_amplifies_the_error_although_it_is_balanced(self):
        assert rotates("XY4(dual(U5))", 0)
        assert list(degrees("XY4(dual(U5))", 0.05, 0.1)) == printed("24.45", "89.29")
        assert_close(analysis.centroid("XY4(dual(U5))"), 0)
        assert_close(analysis.centroid_map("XY4(dual(U5))", 0, 0, peak_detuning=0), 0)

    def test_the_dual_of_kdd_swaps_its_centroids(self):
        assert are_duals("KDD", "dual(XY4)(dual(U5))")
        assert balance("dual(KDD)") == printed("0.000000", "0.599")
        assert balance("KDD") == printed("0.599", "0.000000")

    def test_the_riffled_kdd(self):
        assert_close(tf.sequence("XY4(riffle(U5))").angles, np.pi / 2)
        assert rotates("XY4(riffle(U5))", 0)
        assert_close(analysis.centroid("XY4(riffle(U5))"), 0)

    def test_whh4(self):
        assert_close([secular("WHH4", 2), secular("WHH4", 1)], [0, 1 / math.sqrt(3)])

    def test_virtual_mas(self):
        plain, compensated = (
            secular(name, 2, length_error=[0.01, 0.05, 0.1, 0.2]) for name in ("MAS", "MAS(P3_4)")
        )
        assert list(plain) == printed("0.0172", "0.0877", "0.1779", "0.3539")
        assert list(compensated) == printed("0.000167", "0.003955", "0.01468", "0.04894")

    def test_the_detuning_frame(self):
        sequence = Sequence.from_phases(np.random.default_rng(1).uniform(0, 7, 6))
        expected = 2 * compiler.detuning_frame(sequence).axes.sum(axis=0)
        assert_close(analysis.error_terms(sequence, "detuning")[0], expected)


class TestCorrections:
    def test_p3_4_passes_five_degrees_before_twenty_percent(self):
        assert list(degrees("P3_4", 0.2)) == printed("6.61")
        assert [100 * brentq(lambda error: degrees("P3_4", error)[0] - 5, 0.1, 0.2)] == printed("17.37")

    @pytest.mark.parametrize("n", [9, 15])
    def test_phase_scaling_needs_a_coprime_factor(self, n):
        expected = flip_probability(f"B{n}")
        for k in range(1, n):
            same = np.allclose(flip_probability(f"scale_phase(B{n}, {k})"), expected, atol=1e-10)
            assert same == (math.gcd(k, n) == 1)
        with pytest.raises(ToggleframeError, match="coprime"):
            tf.sequence(f"B{n}_6")

    def test_halfpi_starts_from_a_broadband_pulse_and_keeps_first_order_only(self):
        expected = Sequence.from_phases(
            np.radians([36, 180, 180, -108, -108, 108, 108, 180, 180, -36]), np.pi / 2
        )
        assert any(compiler.halfpi("B5").is_close(compiler.scale_phase(expected, sign)) for sign in (1, -1))
        assert analysis.compensation_order("halfpi(B15)", "length") == 1
        with pytest.raises(ToggleframeError, match="broadband"):
            compiler.halfpi("NB1_TPG")

    def test_the_third_order_term_takes_a_plus_sign(self):
        angle = 1.3
        sequence = Sequence.from_arrays(angle, reference.random_sequence(1, 5).axes)
        axes = compiler.toggle(sequence).axes

        def nested(a, b, c):
            return np.cross(np.cross(a, b), c)

        pairs = list(itertools.combinations(axes, 2))
        triples = sum(nested(i, j, k) + nested(k, j, i) for i, j, k in itertools.combinations(axes, 3))
        bracket = sum(nested(k, j, j) + nested(j, k, k) for j, k in pairs)
        first, second, third = analysis.error_terms(sequence, "length") / angle ** np.arange(1, 4)[:, None]
        assert_close(first, axes.sum(axis=0))
        assert_close(second, sum(np.cross(j, i) for i, j in pairs) / 2)
        assert_close(third, (triples + bracket / 2) / 6)
        assert np.linalg.norm(bracket) > 1

    def test_the_field_is_integrated_up_to_each_pulse(self):
        sequence, frequency, field = compiler.spaced("U7"), 0.9, 0.2 * np.pi
        turns = field / frequency * np.sin(frequency * np.cumsum(sequence.delays))
        shifted = Sequence.from_phases(sequence.phases - turns[:-1])
        frame = np.eye(2)
        for turn, axis in zip(np.diff(turns, prepend=0), [*sequence.axes, 0 * Z], strict=True):
            frame = reference.rotation(np.pi * axis) @ reference.rotation(turn * Z) @ frame
        assert_close(reference.rotation(turns[-1] * Z) @ reference.unitary(shifted), frame)
        assert_close(analysis.centroid_map(sequence, frequency, 0, peak_detuning=0.2), balance(shifted)[1])

    def test_the_papers_mlev4_is_not_the_standard_one(self):
        assert_close(np.degrees(tf.sequence("MLEV4_paper").phases), [0, 90, 90, 0])
        assert_close(np.degrees(tf.sequence("MLEV4").phases) % 360, [0, 0, 180, 180])
        assert [balance("MLEV4_paper")[1], balance("MLEV4")[1]] == printed("0.707", "0.000000")

    def test_the_order_of_the_two_uncompensated_pulses(self):
        assert rotates("120(1,1,1) 120(1,-1,1)", np.pi, Z)
        assert rotates("120(1,-1,1) 120(1,1,1)", np.pi, X)

    def test_point_to_point_inversion_needs_no_equatorial_centroid(self):
        assert_close(analysis.centroid("90x 180y 90x"), [0, 0, -0.5])
        assert 1 + analysis.inversion_profile("90x 180y 90x", 1.001) < 1e-10
        assert np.hypot(*analysis.centroid("90x 270y 90x")[:2]) > 0.1
        missed = [1 + analysis.inversion_profile(name, 1, detuning=0.3) for name in ("90x 270y 90x", "180x")]
        assert missed[0] < missed[1] / 10

    def test_bisection_keeps_the_parents_character(self):
        broad, narrow = (
            analysis.inversion_profile(f"bisect({name})", [0.05, 0.95, 1]) for name in ("B5", "NB1_TPG")
        )
        plain = np.cos(np.pi / 2 * np.array([0.05, 0.95, 1]))
        assert_close([broad[2], narrow[2]], 0)
        assert abs(broad[1]) < plain[1] / 100 < abs(narrow[1])
        assert 1 - narrow[0] < (1 - plain[0]) / 100 < 1 - broad[0]

    def test_derome_is_alone_only_up_to_symmetry(self):
        def shape(sequence):
            steps = np.round(np.diff(sequence.phases) / (np.pi / 2)).astype(int)
            return min(tuple(sign * steps[::way] % 4) for sign in (1, -1) for way in (1, -1))

        orderings = itertools.permutations([*np.eye(3), *-np.eye(3)])
        designs = (compiler.design(np.pi / 2, axes) for axes in orderings)
        found = [s for s in designs if s.is_equatorial and np.allclose(s.propagators[-1, [0, 3]], 0)]
        assert len(found) > 1
        assert {shape(sequence) for sequence in found} == {shape(tf.sequence("Derome"))}

    def test_oedd_already_cancels_rank_three(self):
        assert_close(analysis.kappa("OEDD", 3), 0)
        assert np.abs(analysis.kappa("TEDD", 3)).max() > 0.1


class TestBeyondThePaper:
    @pytest.mark.parametrize(
        ("expression", "expected"),
        [("120(1,1,1)", "6.00 4.64 5.33"), ("P3_4", "0.42 3.91 14.86"), ("I3_4", "0.59 5.525 9.91")],
    )
    def test_tilted_pulses_feel_three_different_errors(self, expression, expected):
        length, amplitude, detuning = 0.05 * np.eye(3)
        angles = analysis.residual_angle(
            expression, length_error=length, amplitude_error=amplitude, detuning=detuning
        )
        assert list(np.degrees(angles)) == printed(*expected.split())

    def test_no_axis_cycling_gate_of_four_to_seven_cube_pulses_cancels_amplitude_error(self):
        axes = np.array(list(itertools.product((1, -1), repeat=3))) / math.sqrt(3)
        steps = np.rint(Rotation.from_rotvec(THIRD * axes).as_matrix()).astype(int)
        errors = [analysis.error_centroid(Sequence.from_arrays(THIRD, [axis]), "amplitude") for axis in axes]
        # Sequences that reach the same frame with the same error have the same future, so one is kept.
        frames, sums = np.eye(3, dtype=int)[None], np.zeros((1, 3))
        for count in range(1, 8):
            sums = (sums[:, None] + np.array(errors) @ frames).reshape(-1, 3)
            frames = (steps @ frames[:, None]).reshape(-1, 3, 3)
            keys = np.column_stack([frames.reshape(-1, 9) @ 3 ** np.arange(9), sums.round(8) + 0.0])
            kept = np.unique(keys.view("V32"), return_index=True)[1]
            frames, sums = frames[kept], sums[kept]
            if count >= 4:
                assert np.linalg.norm(sums[(frames == steps[0]).all(axis=(1, 2))], axis=1).min() > 0.01

    def test_four_right_angles_cycle_the_axes_as_well_as_six(self):
        short = "90x 90y 90z 90x"
        assert rotates(short, THIRD, DIAGONAL)
        assert_close(analysis.centroid(short), 0)
        assert_close(degrees(short, 0.05, 0.1, 0.2), degrees("P4_6", 0.05, 0.1, 0.2), 1e-10)
