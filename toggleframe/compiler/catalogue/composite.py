"""Composite pulses: single rotations, built to tolerate an error or to respond sharply to one."""

import functools
import math

import numpy as np

from toggleframe.compiler.catalogue import formulas
from toggleframe.compiler.catalogue.entry import PAPER, Basis, Entry
from toggleframe.compiler.catalogue.formulas import PSI
from toggleframe.compiler.ir import Sequence

_entry = functools.partial(Entry, kind="composite")

_GENOV = "Genov, Schraft, Halfmann and Vitanov"
_ODEDRA = "Odedra, Thrippleton and Wimperis"
_TPG = "Tycko, Pines and Guckenheimer"

# For each length: a unit in degrees, then the phases of variants a and b up to the centre.
_UNIVERSAL = {
    5: (30, (0, 5, 2), (0, 11, 2)),
    7: (15, (0, 11, 10, 17), (0, 1, 14, 19)),
    9: (
        1,
        (0, 65.869376883421, 114.860335164241, 78.269976829641, -54.520681478068),
        (0, 114.130623116579, -114.860335164241, 101.730023170359, 54.520681478068),
    ),
    11: (15, (0, 11, 10, 23, 1, 19), (0, 1, 14, 13, 23, 17)),
    13: (7.5, (0, 9, 42, 11, 8, 37, 2), (0, 33, 42, 35, 8, 13, 2)),
    25: (30, (0, 5, 2, 5, 0, 11, 4, 1, 4, 11, 2, 7, 4), (0, 11, 2, 11, 0, 5, 4, 7, 4, 5, 2, 1, 4)),
}


def _universal(n: int, variant: str) -> Entry:
    unit, a, b = _UNIVERSAL[n]
    phases = np.radians(np.multiply(unit, a if variant == "a" else b))
    is_default = variant == "a" and n != 5  # U5 is the paper's.
    # The published phases of U9 have three digits, too few to cancel anything exactly.
    basis: Basis = "derived" if n == 9 else "public-code"
    return _entry(
        name=f"U{n}" if is_default else f"U{n}{variant}",
        basis=basis,
        purpose=f"Universal inversion of {n} pulses, against flip-angle error and detuning",
        origin="The published three-digit phases, solved to full precision" if n == 9 else _GENOV,
        recipe=lambda: formulas.palindrome(phases),
        aliases=(f"U{n}a",) if is_default else (),
    )


ENTRIES = (
    _entry(
        name="U3",
        basis="public-code",
        purpose="The shortest of the universal family, too short to cancel either error",
        origin=_GENOV,
        recipe="phases(0,90,0)",
    ),
    _entry(
        name="U5",
        basis="paper",
        purpose="The Knill pulse: an inversion robust to flip-angle error and detuning",
        origin=_TPG,
        recipe="phases(30,0,90,0,30)",
        aliases=("Knill",),
    ),
    *(_universal(n, variant) for n in _UNIVERSAL for variant in "ab"),
    _entry(
        name="Bn",
        basis="paper",
        purpose="Broadband inversion of odd length n; Bn_k scales the phases by k",
        origin="Torosov and Vitanov",
        recipe=formulas.broadband,
        pulses=lambda n, k=1: n,
        sample=(5,),
    ),
    _entry(
        name="Nn",
        basis="paper",
        purpose="Narrowband inversion of odd length n, the dual of Bn; also Nn_k",
        origin="Vitanov",
        recipe=formulas.narrowband,
        pulses=lambda n, k=1: n,
        sample=(5,),
    ),
    _entry(
        name="B3(N3)",
        basis="paper",
        purpose="Band-pass inversion; any Bm(Nn) is one",
        origin="Kyoseva and Vitanov",
        recipe="B3(N3)",
    ),
    _entry(
        name="N3(B3)",
        basis="paper",
        purpose="Band-pass inversion; any Nm(Bn) is one, and the dual of Bm(Nn)",
        origin="Kyoseva and Vitanov",
        recipe="N3(B3)",
    ),
    _entry(
        name="F1",
        basis="paper",
        purpose="Antisymmetric broadband 180, with flip-angle error of third order",
        origin="Wimperis",
        recipe=lambda: formulas.antisymmetric(-3 * PSI, -PSI),
    ),
    _entry(
        name="NB1_TPG",
        basis="paper",
        purpose="Symmetric narrowband inversion, the dual of F1",
        origin=_TPG,
        recipe=lambda: formulas.palindrome([PSI, -PSI, 0]),
    ),
    _entry(
        name="T1",
        basis="paper",
        purpose="Half-band 180: flat at both no drive and full drive",
        origin="Wimperis",
        recipe=lambda: Sequence.from_phases([0, PSI, PSI, -PSI, -PSI]),
    ),
    _entry(
        name="BB1",
        basis="public-code",
        purpose="Broadband rotation, with flip-angle error of third order",
        origin="Wimperis",
        recipe=formulas.bb1,
    ),
    _entry(
        name="NB1",
        basis="property",
        purpose="Narrowband rotation, which leaves a weakly driven qubit alone",
        origin="Wimperis",
        recipe=formulas.nb1,
    ),
    _entry(
        name="PB1",
        basis="paper",
        purpose="Half-band rotation, broadband and narrowband at once",
        origin="Wimperis",
        recipe=formulas.pb1,
    ),
    _entry(
        name="BB2",
        basis="property",
        purpose="Rotation that is exact at 0.5, 1 and 1.5 times the drive",
        origin="Wimperis",
        recipe=formulas.bb2,
    ),
    _entry(
        name="PB2",
        basis="property",
        purpose="Rotation that is exact at 0.75, 1 and 1.25 times the drive",
        origin="Wimperis",
        recipe=formulas.pb2,
    ),
    _entry(
        name="SK1",
        basis="public-code",
        purpose="Half-band rotation that cancels flip-angle error to first order",
        origin="Brown, Harrow and Chuang",
        recipe=formulas.sk1,
    ),
    _entry(
        name="SCROFULOUS",
        basis="public-code",
        purpose="Short rotation that cancels flip-angle error to first order",
        origin="Cummins, Llewellyn and Jones",
        recipe=formulas.scrofulous,
    ),
    _entry(
        name="CORPSE",
        basis="public-code",
        purpose="Rotation that cancels detuning to first order",
        origin="Cummins and Jones",
        recipe=formulas.corpse,
    ),
    _entry(
        name="CORP2SE",
        basis="property",
        purpose="Rotation about perpendicular axes that cancels detuning to first order",
        origin="Kukita, Kiya and Kondo",
        recipe=formulas.corp2se,
    ),
    _entry(
        name="Tycko",
        basis="paper",
        purpose="The shortest broadband inversion",
        origin="Tycko",
        recipe="phases(0,120,0)",
    ),
    _entry(
        name="Levitt",
        basis="paper",
        purpose="90x 180y 90x: inverts z despite flip-angle error",
        origin="Levitt and Freeman",
        recipe="90x 180y 90x",
    ),
    _entry(
        name="Levitt270",
        basis="paper",
        purpose="90x 270y 90x: inverts z despite detuning",
        origin="Levitt and Freeman",
        recipe="90x 270y 90x",
    ),
    _entry(
        name="Derome",
        basis="paper",
        purpose="Compensated 180 about y, from six 90 degree pulses",
        origin="Derome",
        recipe="90x 90y 90-x 90y 90x 90y",
    ),
    _entry(
        name="ASBO9",
        basis="property",
        purpose="180 about x against both errors; our choice for the widest flip-angle band",
        origin=_ODEDRA,
        recipe=lambda: formulas.asbo9(math.radians(311)),
        aliases=("ASBO9_B1",),
    ),
    _entry(
        name="ASBO9_Omega",
        basis="property",
        purpose="180 about x against both errors; our choice for the widest detuning band",
        origin=_ODEDRA,
        recipe=lambda: formulas.asbo9(PSI),
        aliases=("ASBO9Ω",),
    ),
    _entry(
        name="ASBO11",
        basis="property",
        purpose="180 about x against both errors; our choice for the widest flip-angle band",
        origin=_ODEDRA,
        recipe=lambda: formulas.asbo11(math.radians(188)),
        aliases=("ASBO11_B1",),
    ),
    _entry(
        name="ASBO11_Omega",
        basis="derived",
        purpose="180 about x against both errors; our choice for the widest detuning band",
        origin="A scan of the free phase of ASBO11",
        recipe=lambda: formulas.asbo11(math.radians(52)),
        aliases=("ASBO11Ω",),
    ),
    _entry(
        name="I3_4",
        basis="paper",
        purpose="180 about x from four 120 degree pulses; cancels pulse-length error",
        origin=PAPER,
        recipe="design(120,(-1,1,1),(1,1,-1),(1,-1,-1),(-1,-1,1))",
    ),
    _entry(
        name="P3_4",
        basis="paper",
        purpose="120 about (1,1,1) from four 120 degree pulses; cancels pulse-length error",
        origin=PAPER,
        recipe="design(120,(1,1,1),(1,-1,-1),(-1,1,-1),(-1,-1,1))",
    ),
    _entry(
        name="P4_6",
        basis="paper",
        purpose="120 about (1,1,1) from six 90 degree pulses; cancels pulse-length error",
        origin=PAPER,
        recipe="90-x 90z 90x 90y 90z 90y",
    ),
    _entry(
        name="P4_6'",
        basis="paper",
        purpose="A second solution with the properties of P4_6",
        origin=PAPER,
        recipe="90-z 90x 90y 90z 90x 90x",
        aliases=("P4_6p",),
    ),
)
