"""Decoupling cycles of pi pulses."""

import functools

from toggleframe.compiler.catalogue import formulas
from toggleframe.compiler.catalogue.entry import PAPER, Entry

_entry = functools.partial(Entry, kind="decoupling")

_RGA = "Quiroz and Lidar"
_RGA8A_FIRST = "delay(1) 180-x delay(1) 180y delay(1) 180-x delay(1)"
_RGA8A_SECOND = "delay(1) 180x delay(1) 180-y delay(1) 180x delay(1)"

ENTRIES = (
    _entry(
        name="XX",
        basis="property",
        purpose="The shortest echo cycle; flip-angle errors add up",
        origin="Carr and Purcell",
        recipe="spaced(180x 180x)",
    ),
    _entry(
        name="XpXm",
        basis="property",
        purpose="Two opposite pulses, whose flip-angle errors cancel",
        origin="Phase-alternated Carr-Purcell",
        recipe="spaced(180x 180-x)",
    ),
    _entry(
        name="CPMG",
        basis="property",
        purpose="Two Y pulses, which protect a state along y from flip-angle error",
        origin="Carr, Purcell, Meiboom and Gill",
        recipe="spaced(180y 180y)",
    ),
    _entry(
        name="XY4",
        basis="paper",
        purpose="The shortest cycle that cancels a static field along any axis",
        origin="Maudsley",
        recipe="spaced(phases(0,90,0,90))",
    ),
    _entry(
        name="XY8",
        basis="public-code",
        purpose="XY4 and its reverse, for a higher order in pulse errors",
        origin="Gullion, Baker and Conradi",
        recipe="XY4+reverse(XY4)",
    ),
    _entry(
        name="XY16",
        basis="public-code",
        purpose="XY8 and its opposite; flip-angle error alone cancels exactly",
        origin="Gullion, Baker and Conradi",
        recipe="XY8+shift_phase(XY8,180)",
    ),
    _entry(
        name="KDD",
        basis="paper",
        purpose="XY4 of Knill pulses, robust to flip-angle error and detuning",
        origin="Souza, Alvarez and Suter; earlier, the Pines group",
        recipe="XY4(U5)",
    ),
    _entry(
        name="URn",
        basis="public-code",
        purpose="Universally robust: pulse errors fall in order with n (even, from 4)",
        origin="Genov, Schraft, Vitanov and Halfmann",
        recipe=formulas.universally_robust,
        pulses=lambda n, k=0: n,
        sample=(6,),
    ),
    _entry(
        name="UDDn",
        basis="paper",
        purpose="Uneven X pulses that cancel slow dephasing to order n",
        origin="Uhrig",
        recipe=lambda n: formulas.uhrig(n),
        pulses=lambda n: n,
        sample=(4,),
    ),
    _entry(
        name="QDDn",
        basis="public-code",
        purpose="UDD within UDD: slow noise on any axis to order n, or min(n, m) for QDDn_m",
        origin="West, Fong and Lidar",
        recipe=formulas.quadratic,
        pulses=formulas.quadratic_pulses,
        sample=(2,),
    ),
    _entry(
        name="CDDn",
        basis="public-code",
        purpose="YXYX concatenated n times: slow noise on any axis to order n",
        origin="Khodjasteh and Lidar",
        recipe=formulas.concatenated,
        pulses=formulas.concatenated_pulses,
        sample=(2,),
    ),
    _entry(
        name="EDD",
        basis="public-code",
        purpose="Eulerian XY8, which also cancels a static field during finite pulses",
        origin="Viola and Knill",
        recipe="repeat(180x delay(1) 180y delay(1),2)+repeat(180y delay(1) 180x delay(1),2)",
    ),
    _entry(
        name="super-Euler",
        basis="public-code",
        purpose="EDD and its opposite; flip-angle error alone cancels exactly",
        origin="EDD, phase-alternated",
        recipe="EDD+shift_phase(EDD,180)",
    ),
    _entry(
        name="RGA4",
        basis="public-code",
        purpose="Genetic-algorithm cycle: a static field on any axis, to first order",
        origin=_RGA,
        recipe="repeat(180-y delay(1) 180x delay(1),2)",
    ),
    _entry(
        name="RGA8a",
        basis="property",
        purpose="Genetic-algorithm cycle: second order, and exact in flip-angle error",
        origin=_RGA,
        recipe=f"{_RGA8A_FIRST} {_RGA8A_SECOND}",
    ),
    _entry(
        name="RGA8c",
        basis="public-code",
        purpose="Genetic-algorithm cycle for finite pulses; the same as EDD",
        origin=_RGA,
        recipe="EDD",
    ),
    _entry(
        name="RGA32a",
        basis="property",
        purpose="RGA8a in each delay of RGA4",
        origin=_RGA,
        recipe="RGA4[RGA8a]",
    ),
    _entry(
        name="RGA32c",
        basis="public-code",
        purpose="RGA4 in each delay of RGA8c",
        origin=_RGA,
        recipe="RGA8c[RGA4]",
    ),
    # The two middle delays of RGA8a merge into one, so each half is filled on its own.
    _entry(
        name="RGA64a",
        basis="property",
        purpose="RGA8a in each of the eight unit delays of RGA8a",
        origin=_RGA,
        recipe=f"({_RGA8A_FIRST})[RGA8a]+({_RGA8A_SECOND})[RGA8a]",
    ),
    _entry(
        name="RGA64c",
        basis="public-code",
        purpose="RGA8c in each delay of RGA8c",
        origin=_RGA,
        recipe="RGA8c[RGA8c]",
    ),
    _entry(
        name="MLEV4",
        basis="property",
        purpose="The standard supercycle 0, 0, 180, 180; exact in flip-angle error",
        origin="Levitt and Freeman",
        recipe="spaced(phases(0,0,180,180))",
    ),
    _entry(
        name="MLEV4_paper",
        basis="paper",
        purpose="The phases 0, 90, 90, 0 that the paper calls MLEV4; not compensated",
        origin=PAPER,
        recipe="spaced(phases(0,90,90,0))",
    ),
    _entry(
        name="MLEV16",
        basis="public-code",
        purpose="MLEV4 permuted and inverted, for a higher order in detuning",
        origin="Levitt, Freeman and Frenkiel",
        recipe="spaced(phases(0,0,180,180, 180,0,0,180, 180,180,0,0, 0,180,180,0))",
    ),
    _entry(
        name="UR6(U5)",
        basis="paper",
        purpose="KDD extended with a longer cycle",
        origin=PAPER,
        recipe="UR6(U5)",
    ),
    _entry(
        name="XY4(U7)",
        basis="paper",
        purpose="KDD extended with a longer composite pulse",
        origin=PAPER,
        recipe="XY4(U7)",
    ),
    _entry(
        name="XY4(ASBO9)",
        basis="paper",
        purpose="KDD with an antisymmetric composite pulse",
        origin=PAPER,
        recipe="XY4(ASBO9)",
    ),
    _entry(
        name="XY4(riffle(U5))",
        basis="paper",
        purpose="KDD played in 90 degree pulses",
        origin=PAPER,
        recipe="XY4(riffle(U5))",
    ),
    _entry(
        name="anti-DD",
        basis="paper",
        purpose="Decouples like KDD, but its narrowband pulses magnify flip-angle error",
        origin=PAPER,
        recipe="XY4(dual(U5))",
    ),
    _entry(
        name="dual(KDD)",
        basis="paper",
        purpose="The dual of KDD, unbalanced in the toggling frame; senses flip-angle error",
        origin=PAPER,
        recipe="dual(KDD)",
    ),
)
