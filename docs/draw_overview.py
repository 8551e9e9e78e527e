"""Draw overview.png, the README's picture."""

from pathlib import Path

import toggleframe as tf
from toggleframe.analysis import plot_style

HERE = Path(__file__).parent
BACKEND = "fake_sherbrooke"

circuit = tf.load_circuit(HERE.parent / "examples" / "circuit.qasm")
_, report = tf.decouple_with_report(circuit, BACKEND)
comparison = tf.compare(
    circuit, BACKEND, ["none", "XX", "XY4", "KDD", "auto"], noise="reference", shots=20_000
)

figure = report.plot()
with plot_style():
    figure.set_size_inches(11, 3.4)
    grid = figure.add_gridspec(1, 2, width_ratios=[2.3, 1])
    timeline = figure.axes[0]
    timeline.set_subplotspec(grid[0])
    timeline.set_title("auto chooses and times the pulses of each idle window", loc="left")
    scores = figure.add_subplot(grid[1])
    labels = [f"{score.strategy}\n{score.pulses_added} pulses" for score in comparison.scores]
    bars = scores.barh(
        labels, [score.fidelity for score in comparison.scores], color=["#AAAAAA"] * 4 + ["#D55E00"]
    )
    scores.bar_label(bars, fmt="%.2f", padding=3)
    scores.set(xlim=(0, 1.12), xlabel="simulated fidelity")
    scores.set_title("Sherbrooke snapshot, reference noise", loc="left")
    scores.invert_yaxis()
    figure.savefig(HERE / "overview.png", dpi=130)
