"""Simulated idle loss of `auto` beside Qiskit's passes, under the reference noise profile.

Each circuit is transpiled once (level 2, seed 1), and every strategy decouples that same circuit. `auto` gets
only the backend, so it does not know whether the pulses are calibrated or drifted, and it allows for the T1
and T2 that this profile lacks.

Idle loss is the Hellinger fidelity to the ideal distribution with detuning and ZZ switched off and no
decoupling, less the fidelity reached. Distributions come from the emulator, averaged over 32 noise draws that
all strategies share. Each added pulse multiplies the fidelity by one minus its qubit's x error. A loss below
1e-4 counts as 1e-4 in the geometric means.

The rank correlation is Spearman's, between the error budget and the simulated loss of the five strategies on
one circuit. It is the median over the circuits and both profiles.

The last table has the hard cases for this measure: ideal counts so close to uniform that scrambling the state
hardly changes them, while every pulse is charged in full. They are not in the means.
"""

import math
import sys
from collections import Counter

import numpy as np
import peers
import workloads
from qiskit import transpile
from qiskit.quantum_info import hellinger_fidelity
from scipy.stats import spearmanr

import toggleframe as tf

DEVICES = ("fake_sherbrooke", "fake_brisbane", "fake_boston", "fake_fez")
PEERS = {
    "no DD": peers.no_decoupling,
    "Pad XX": peers.pad_xx,
    "Pad XY4": peers.pad_xy4,
    "ContextAware": peers.context_aware,
}
SCALES = (1, 1 / 3, 3)
DRAWS = 32
SMALLEST_LOSS = 1e-4


def pulses_on(circuit):
    return Counter(circuit.find_bit(i.qubits[0]).index for i in circuit.data if i.name in ("x", "sx"))


def idle_losses(circuit, outputs, backend, noise):
    x_errors = noise.per_qubit("x_error", backend.num_qubits)
    coherent = noise.without("gates")
    ideal = tf.Emulator(backend, "noiseless").probabilities(circuit)

    def fidelity(output, profile):
        return hellinger_fidelity(
            ideal, tf.Emulator(backend, profile, seed=1).probabilities(output, draws=DRAWS)
        )

    def survival(output):
        return math.prod((1 - x_errors[q]) ** n for q, n in (pulses_on(output) - pulses_on(circuit)).items())

    ceiling = fidelity(circuit, coherent.without("detuning", "zz"))
    return [ceiling - fidelity(output, coherent) * survival(output) for output in outputs]


def measure(name):
    """Losses by circuit, scale, profile and strategy, and the rank correlations."""
    backend = tf.load_backend(name)
    profiles = [tf.NoiseProfile.reference(backend, drifted=drifted) for drifted in (False, True)]
    losses, correlations = {}, []
    for label, logical in workloads.small_circuits().items():
        print(f"{name}: {label}", file=sys.stderr)
        circuit = transpile(logical, backend, optimization_level=2, seed_transpiler=1)
        outputs = [
            *(peer(backend.target).run(circuit) for peer in PEERS.values()),
            tf.decouple(circuit, backend),
        ]
        losses[label] = [
            [idle_losses(circuit, outputs, backend, p.scaled(s)) for p in profiles] for s in SCALES
        ]
        for profile, simulated in zip(profiles, losses[label][0], strict=True):
            budgets = [tf.error_budget(output, backend, noise=profile).total for output in outputs]
            if np.ptp(simulated) > SMALLEST_LOSS:
                correlations.append(spearmanr(budgets, simulated).statistic)
    return losses, correlations


def without_and_with_auto(name, logical):
    backend = tf.load_backend(name)
    circuit = transpile(logical, backend, optimization_level=2, seed_transpiler=1)
    outputs = [peers.no_decoupling(backend.target).run(circuit), tf.decouple(circuit, backend)]
    losses = idle_losses(circuit, outputs, backend, tf.NoiseProfile.reference(backend))
    return " / ".join(f"{loss:.2g}" for loss in losses)


def row(*cells):
    print("| " + " | ".join(cells) + " |")


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def main():
    results = {name.removeprefix("fake_").title(): measure(name) for name in DEVICES}
    means = {
        device: np.exp(np.log(np.maximum(list(losses.values()), SMALLEST_LOSS)).mean(axis=0))
        for device, (losses, _) in results.items()
    }

    def gain(mean):
        return " / ".join(f"{ratio:.1f}x" for ratio in mean[:, :-1].min(axis=1) / mean[:, -1])

    header("calibrated / drifted", *PEERS, "`auto`", "`auto` below the best")
    for device, mean in means.items():
        row(device, *(f"{a:.2g} / {b:.2g}" for a, b in mean[0].T), gain(mean[0]))

    header("device", "true noise a third", "true noise three times", "rank correlation", "most lost to no DD")
    for device, (losses, correlations) in results.items():
        deficits = {label: max(p[-1] - p[0] for p in by_scale[0]) for label, by_scale in losses.items()}
        worst = max(deficits, key=deficits.get)
        deficit = f"{deficits[worst]:.4f} ({worst})" if deficits[worst] >= 5e-5 else "none"
        row(device, gain(means[device][1]), gain(means[device][2]), f"{np.median(correlations):.2f}", deficit)

    header("no DD / `auto`, calibrated", *results)
    for label, logical in workloads.near_uniform_circuits().items():
        row(label, *(without_and_with_auto(name, logical) for name in DEVICES))


if __name__ == "__main__":
    main()
