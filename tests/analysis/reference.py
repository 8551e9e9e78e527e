"""Plain, slow versions of the metrics, from 2 x 2 matrices. They share no code with the package."""

import numpy as np
from scipy.linalg import expm

from toggleframe import Pulse, Sequence

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
Z = np.array([0.0, 0.0, 1.0])


def random_sequence(seed, pulses=7):
    """Tilted axes, mixed angles and uneven delays."""
    rng = np.random.default_rng(seed)
    return Sequence.from_arrays(
        rng.uniform(0.2, 7, pulses), rng.normal(size=(pulses, 3)), rng.uniform(0, 2, pulses + 1)
    )


def rotation(vector):
    angle = np.linalg.norm(vector)
    return np.cos(angle / 2) * np.eye(2) - 0.5j * np.sinc(angle / (2 * np.pi)) * np.tensordot(
        vector, PAULI, 1
    )


def unitary(sequence, length=0.0, amplitude=0.0, detuning=0.0, pi_length=1.0, delay_unit=1.0):
    rate = detuning * np.pi / (pi_length or delay_unit)
    total = np.eye(2)
    for element in sequence.elements:
        if isinstance(element, Pulse):
            drive = element.angle * np.array(element.axis) * [1 + amplitude, 1 + amplitude, 1]
            vector = (1 + length) * (drive + rate * pi_length * element.angle / np.pi * Z)
        else:
            vector = rate * delay_unit * element.length * Z
        total = rotation(vector) @ total
    return total


def residual(sequence, **errors):
    return unitary(sequence).conj().T @ unitary(sequence, **errors)


def infidelity(sequence, **errors):
    return 1 - abs(np.trace(residual(sequence, **errors)) / 2) ** 2


def rotation_vector(matrix):
    """Of a rotation by less than pi."""
    sines = np.real(0.5j * np.einsum("kab,ba->k", PAULI, matrix))
    return 2 * sines / np.sinc(np.arcsin(np.linalg.norm(sines)) / np.pi)


def steps(sequence, pi_length, delay_unit):
    """Each element's duration and rotation vector."""
    lengths = iter(np.broadcast_to(pi_length, len(sequence)))
    for element in sequence.elements:
        if isinstance(element, Pulse):
            yield next(lengths) * element.angle / np.pi, element.angle * np.array(element.axis)
        else:
            yield delay_unit * element.length, np.zeros(3)


def quadrature(count=40):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip((nodes + 1) / 2, weights / 2, strict=True))


def filter_function(sequence, frequencies, noise="dephasing", pi_length=1.0, delay_unit=1.0):
    total, frame, clock = np.zeros((len(frequencies), 3), dtype=complex), np.eye(2), 0.0
    rule = quadrature()
    for duration, vector in steps(sequence, pi_length, delay_unit):
        operator = np.tensordot(duration * Z if noise == "dephasing" else vector * [1, 1, 0], PAULI, 1)
        for fraction, weight in rule:
            now = rotation(fraction * vector) @ frame
            toggled = np.einsum("kab,ba->k", PAULI, now.conj().T @ operator @ now) / 2
            total += weight * np.outer(np.exp(1j * frequencies * (clock + fraction * duration)), toggled)
        frame, clock = rotation(vector) @ frame, clock + duration
    return np.sum(abs(total) ** 2, axis=1)


def spin_matrices(spin):
    m = np.arange(spin, -spin - 1, -1)
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


def kappa(sequence, rank, length=0.0, amplitude=0.0, pi_length=0.0):
    """Average the tensor operators of the smallest spin that has this rank, and project them back."""
    spin = spin_matrices(rank / 2)
    raising, lowering = spin[0] + 1j * spin[1], spin[0] - 1j * spin[1]
    tensors = [np.linalg.matrix_power(lowering, rank)]
    for _ in range(2 * rank):
        tensors.append(raising @ tensors[-1] - tensors[-1] @ raising)
    tensors = np.array([tensor / np.linalg.norm(tensor) for tensor in tensors])
    total, frame, clock = np.zeros_like(tensors), np.eye(rank + 1), 0.0
    rule = quadrature()
    for duration, vector in steps(sequence, pi_length * (1 + length), 1.0):
        generator = -1j * np.tensordot((1 + length) * vector * [1 + amplitude, 1 + amplitude, 1], spin, 1)
        for fraction, weight in rule if duration else ():
            now = expm(fraction * generator) @ frame
            total += duration * weight * now.conj().T @ tensors @ now
        frame, clock = expm(generator) @ frame, clock + duration
    return np.einsum("nab,mab->mn", tensors.conj(), total) / clock
