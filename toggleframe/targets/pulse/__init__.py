"""Sequences as pulse programs, and those as Qiskit schedules, OpenPulse and sampled waveforms."""

from toggleframe._lazy import lazy_exports

# Lazy, because the side interpreter imports `qiskit_schedule` without the rest of the product's libraries.
_EXPORTS = {
    "lower": "lowering",
    "Drive": "drive",
    "PulseProgram": "program",
    "Play": "instructions",
    "ShiftFrequency": "instructions",
    "ShiftPhase": "instructions",
    "Wait": "instructions",
}

__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
__all__ = [*_EXPORTS]
