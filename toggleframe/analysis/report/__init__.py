"""Benchmark reports: the sweeps of several sequences side by side, as a page, a table, CSV and JSON."""

from toggleframe._lazy import lazy_exports

_EXPORTS = {"load_spectrum": "spectrum_file"}

__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
__all__ = [*_EXPORTS]
