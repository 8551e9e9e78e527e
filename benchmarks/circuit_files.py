"""Reading and writing circuits, against Qiskit's own functions on the same files.

The circuit is Qiskit's seeded transpilation of a 16-qubit QFT for the generic device. It is small because
Qiskit's OpenQASM 3 importer would take minutes on a large one. Each figure is the best of two turns after a
warm-up. Both sides read from and write to a file. A ratio above 1 means that toggleframe is faster.
"""

import tempfile
from pathlib import Path

from qiskit import qasm2, qasm3, transpile
from qiskit.synthesis import synth_qft_full
from timing import best_times

import toggleframe as tf


def main():
    circuit = transpile(synth_qft_full(16), tf.load_backend(), optimization_level=1, seed_transpiler=0)
    with tempfile.TemporaryDirectory() as folder:
        old, new, out = (Path(folder, name) for name in ("2.qasm", "3.qasm", "out.qasm"))
        qasm2.dump(circuit, old)
        tf.save_circuit(circuit, new)
        legacy = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        tasks = {
            "read OpenQASM 3": (lambda: tf.load_circuit(new), lambda: qasm3.load(new)),
            "read OpenQASM 2": (
                lambda: tf.load_circuit(old),
                lambda: qasm2.load(old, custom_instructions=legacy),
            ),
            "write OpenQASM 3": (
                lambda: tf.save_circuit(circuit, out),
                lambda: out.write_text(qasm3.dumps(circuit, disable_constants=True)),
            ),
        }
        print(f"| {len(circuit.data):,} instructions | Qiskit's time / toggleframe's |\n|---|---|")
        for task, (ours, theirs) in tasks.items():
            times = best_times({"ours": ours, "theirs": theirs}, rounds=2)
            print(f"| {task} | {times['theirs'] / times['ours']:.3g} |")


if __name__ == "__main__":
    main()
