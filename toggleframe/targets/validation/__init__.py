"""Checks a pulse schedule against the predicted metrics, by simulating it with qiskit-dynamics."""

from toggleframe._lazy import lazy_exports

# Lazy, because the side interpreter imports `solver` without the rest of the product's libraries.
_EXPORTS = {"validate": "checks", "Validation": "result", "Check": "result"}

__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
__all__ = [*_EXPORTS]
