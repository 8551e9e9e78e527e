"""Sequences: the IR, toggling-frame algebra, combinators, catalogue, expressions and search."""

from toggleframe.compiler import catalogue
from toggleframe.compiler.combinators import (
    align,
    compensate,
    concatenate,
    fill_delays,
    nest,
    repeat,
    reverse,
    riffle,
    rotate,
    scale_phase,
    shift_phase,
    spaced,
    split,
)
from toggleframe.compiler.doubling import bisect, double, halfpi
from toggleframe.compiler.expression import sequence, split_expressions
from toggleframe.compiler.ir import Delay, Pulse, Sequence
from toggleframe.compiler.spelling import literal
from toggleframe.compiler.storage import load_sequence, save_sequence
from toggleframe.compiler.toggling import (
    cycle_length,
    design,
    detuning_frame,
    dual,
    toggle,
    toggle_phases,
    toggling_cycle,
    untoggle,
)

__all__ = [
    "Delay",
    "Pulse",
    "Sequence",
    "align",
    "bisect",
    "catalogue",
    "compensate",
    "concatenate",
    "cycle_length",
    "design",
    "detuning_frame",
    "double",
    "dual",
    "fill_delays",
    "halfpi",
    "literal",
    "load_sequence",
    "nest",
    "repeat",
    "reverse",
    "riffle",
    "rotate",
    "save_sequence",
    "scale_phase",
    "sequence",
    "shift_phase",
    "spaced",
    "split",
    "split_expressions",
    "toggle",
    "toggle_phases",
    "toggling_cycle",
    "untoggle",
]
