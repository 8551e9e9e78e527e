import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import toggleframe as tf
from toggleframe.experiments import calibration, measure_flip_errors

BACKEND = "fake_manila"


def residual(expression, flip_error, detuning):
    total = Rotation.identity()
    for pulse in tf.sequence(expression).pulses:
        field = np.multiply(pulse.axis, 1 + flip_error) + np.array([0, 0, detuning])
        total = Rotation.from_rotvec(pulse.angle * field) * total
    return total.as_rotvec()


def test_why_this_cycle():
    small = 1e-6
    assert np.linalg.norm(residual(calibration.CYCLE, small, 0)) / small == pytest.approx(26.6, abs=0.05)
    assert np.linalg.norm(residual(calibration.CYCLE, 0, small)) / small < 1e-3
    assert np.linalg.norm(residual("XY4(dual(U5))", small, 0)) / small < 1e-3
    assert np.linalg.norm(residual("dual(KDD)", 0, small)) / small > 10


def test_injected_errors_are_recovered_with_their_signs_under_all_the_devices_noise():
    injected = {0: 0.005, 1: -0.005, 2: 0.0, 3: 0.06, 4: -0.02}
    noise = tf.NoiseProfile.from_backend(tf.load_backend(BACKEND))
    noise = noise.with_values(flip_error_std=0, detuning_std_hz=50e3, frequency_offset_hz=100e3, zz_hz=60e3)
    for qubit, flip_error in injected.items():
        noise = noise.with_qubit(qubit, flip_error=flip_error)
    result = measure_flip_errors(BACKEND, noise=noise, shots=256)
    for qubit, flip_error in injected.items():
        assert result[qubit].reliable
        assert result[qubit].value == pytest.approx(flip_error, abs=3e-4)
    assert result.apply_to(tf.NoiseProfile()).per_qubit("flip_error", 5).tolist() == [
        estimate.value for estimate in result.estimates
    ]


def test_the_mean_of_a_flip_error_that_changes_from_shot_to_shot():
    noise = tf.NoiseProfile(flip_error=0.005, flip_error_std=0.005, detuning_std_hz=10e3)
    estimate = measure_flip_errors(BACKEND, qubits=[2], noise=noise)[2]
    assert abs(estimate.value - 0.005) < 3 * estimate.error < 1e-3


@pytest.mark.parametrize("fault", [{"readout_error": 0.5}, {"flip_error": 0.15}])
def test_a_qubit_that_cannot_be_measured_stays_out_of_the_profile(fault):
    result = measure_flip_errors(BACKEND, qubits=[0], noise=tf.NoiseProfile(**fault), shots=256)
    assert "no clear signal" in str(result)
    assert result.apply_to(tf.NoiseProfile()) == tf.NoiseProfile()


def test_the_stated_error_is_the_scatter():
    random = np.random.default_rng(0)
    pulls = []
    for flip_error in random.uniform(-0.08, 0.08, 60):
        ones = (1 - 0.9 * calibration._ideal_signal(flip_error)[0]) / 2
        estimate = calibration._estimate(0, random.random((*ones.shape, 256)) < ones[..., None])
        pulls.append((estimate.value - flip_error) / estimate.error)
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.3)
