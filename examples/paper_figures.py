"""Draw the five figures of Tayler and Sabba, "Cyclicity of interaction frame transformations".

They follow the paper's captions, and are written to the current folder as PNG files.
"""

import numpy as np
from matplotlib.figure import Figure

import toggleframe as tf
from toggleframe import analysis, compiler

PATH_COLOURS = ("black", "#0072B2", "#D55E00")
SCALE = "β′ / β"


def duality():
    """F1 and NB1_TPG: each one's toggling frame holds the other's axes."""
    figure = Figure(figsize=(10.5, 5.4))
    figure.suptitle("Duality (m = 2). Magenta: axes. Blue: centroids. Labels on the paths: β′ / β")
    scales = np.linspace(0, 2, 401)
    # The shift makes the pair exact duals, with both net rotations about x.
    pair = {"F1": tf.sequence("F1"), "NB1_TPG": compiler.align("NB1_TPG", (1, 0, 0))}
    for row, (name, sequence) in zip(figure.subplots(2, 4), pair.items(), strict=True):
        draw_frames(row, name, sequence)
        analysis.draw_path(row[2], sequence, scales, marks=[0, 0.5, 1])
        row[2].set_title("Path of z")
        row[3].plot(scales, analysis.inversion_profile(sequence, scales), label=name)
        glided = analysis.glide_reflection(compiler.dual(sequence), scales)
        row[3].plot(scales, glided, label="its dual, glide-reflected")
        row[3].set(xlabel=SCALE, ylabel="q", ylim=(-1.1, 1.9), yticks=(-1, 0, 1))
        row[3].legend(loc="upper center")
    return figure


def platonic():
    """Axis-cycling and inversion gates, plain and compensated."""
    gates = {
        "(a) plain, β = 120°": ("120(1,1,1)", "120(1,-1,1) 120(1,1,1)"),
        "(b) compensated, β = 120°": ("P3_4", "I3_4"),
        "(c) compensated, β = 90°": ("P4_6", "align(Derome,x)"),
    }
    figure = Figure(figsize=(14, 8))
    figure.suptitle("Platonic sequences. Left: 120° about (1,1,1). Right: 180° about x")
    for row, (kind, expressions) in zip(figure.subplots(3, 6), gates.items(), strict=True):
        for panels, expression in zip(row.reshape(2, 3), expressions, strict=True):
            draw_frames(panels, expression, tf.sequence(expression))
            for start, colour in zip(np.eye(3), PATH_COLOURS, strict=True):
                scales = np.linspace(0, 1.5, 151)
                analysis.draw_path(panels[2], expression, scales, start=start, colour=colour, marks=[0.5, 1])
            panels[2].set_title(f"{kind}\nfrom x (black), y (blue), z (red)")
    figure.supxlabel(f"Paths run from {SCALE} = 0 to 1.5, and are labelled at 0.5 and 1", size="medium")
    return figure


def pi_to_half_pi():
    """A symmetric broadband inversion of 15 pi pulses becomes an antisymmetric one of 30 pi/2 pulses."""
    figure = Figure(figsize=(11.5, 5.4))
    figure.suptitle("From β = 180° (m = 2) to β = 90° (m = 4)")
    scales = np.linspace(0, 2, 801)
    for row, expression in zip(figure.subplots(2, 4), ("B15", "halfpi(B15)"), strict=True):
        sequence = tf.sequence(expression)
        draw_frames(row, expression, sequence)
        row[2].stem(1 + np.arange(len(sequence)), np.degrees(sequence.phases), basefmt="k-", markerfmt=".")
        row[2].set(title=f"Phases: {analysis.reversal_symmetry(sequence)}", xlabel="pulse", ylabel="degrees")
        row[2].set_yticks(range(-180, 181, 90))
        row[3].plot(scales, analysis.inversion_profile(sequence, scales))
        row[3].set(title="Inversion profile", xlabel=SCALE, ylabel="q")
    return figure


def decoupling_maps():
    """Down each column, the inner and the outer sequence give way to their duals."""
    figure = Figure(figsize=(10, 10))
    figure.suptitle("Toggling-frame centroid in a field a cos(ωt) along z, with aτ = 0.1π for pulses τ apart")
    grid = figure.subplots(4, 3, sharex=True, sharey=True)
    frequencies, scales = np.linspace(0, 2 * np.pi, 129), np.linspace(0, 2, 129)
    for column, (outer, inner) in zip(grid.T, [("XY4", "U5"), ("XY4", "U7"), ("UR6", "U5")], strict=True):
        names = [f"{a}({b})" for a in (outer, f"dual({outer})") for b in (inner, f"dual({inner})")]
        for axes, name in zip(column, names, strict=True):
            sequence = compiler.spaced(name)
            lengths = analysis.centroid_map(sequence, frequencies, scales - 1, peak_detuning=0.1)
            contours = axes.contourf(scales, frequencies / np.pi, lengths, levels=np.linspace(0, 0.7, 15))
            axes.set(title=name, xlabel=SCALE, ylabel="ωτ / π")
            axes.label_outer()
    figure.colorbar(contours, ax=grid, label="$|C^{(1)}|$", shrink=0.5, ticks=np.arange(8) / 10)
    return figure


def virtual_mas():
    """The secular rank-2 tensor that is left, with plain and with compensated axis-cycling pulses."""
    figure = Figure(figsize=(6.5, 5.6))
    figure.suptitle("Virtual magic-angle spinning")
    errors = np.linspace(-0.3, 0.3, 241)
    for axes, expression in zip(
        figure.subplots(2, sharex=True, sharey=True), ("MAS", "MAS(P3_4)"), strict=True
    ):
        secular = np.abs(analysis.kappa(expression, 2, length_error=errors)[:, 2])
        for order in range(3):
            axes.plot(120 * errors, secular[:, 2 + order], label=f"μ′ = {'±' * bool(order)}{order}")
        axes.plot(120 * errors, np.linalg.norm(secular, axis=1), label="norm over μ′")
        axes.set(title=expression, xlabel="ε = β′ − β (degrees)", ylabel=r"$|\kappa_{2,0,\mu'}|$")
        axes.label_outer()
    axes.legend(ncols=2)
    return figure


def draw_frames(panels, name, sequence):
    for frame in (0, 1):
        analysis.draw_frame(panels[frame], sequence, frame=frame)
        panels[frame].set_title(f"{name}\n{panels[frame].get_title()}")


with analysis.plot_style():
    for number, draw in enumerate((duality, platonic, pi_to_half_pi, decoupling_maps, virtual_mas), start=1):
        path = f"figure{number}_{draw.__name__}.png"
        draw().savefig(path, dpi=110)
        print(f"Wrote {path}")
