"""Metrics of a sequence: robustness, centroids, filter functions and tensor averages.

Every function takes a `Sequence` or an expression. Time enters through two keywords, in any one unit:
`pi_length`, how long a pi pulse lasts (0 for ideal pulses), and `delay_unit`. Frequencies are angular.
Names load on first use, so that Numba and Matplotlib start only when they are needed.
"""

from toggleframe._lazy import lazy_exports

_MODULES = {
    "averages": ("duration", "error_centroid", "error_terms"),
    "balance": ("band_class", "centroid", "reversal_symmetry"),
    "compensation": ("compensation_order",),
    "decay": ("coherence", "noise_infidelity"),
    "filters": ("filter_function", "filter_order"),
    "inputs": ("UnresolvedOrderError",),
    "oscillating": ("centroid_map",),
    "plots": ("plot_sequence",),
    "profiles": ("final_vectors", "glide_reflection", "inversion_profile"),
    "robustness": (
        "infidelity",
        "length_amplitude_map",
        "residual_angle",
        "robustness_map",
    ),
    "spectra": ("LorentzianSpectrum", "PowerLawSpectrum", "Spectrum", "TabulatedSpectrum", "WhiteSpectrum"),
    "spheres": ("draw_frame", "draw_path"),
    "style": ("plot_style",),
    "summary": ("summarise",),
    "tensors": ("kappa",),
}
_EXPORTS = {name: module for module, names in _MODULES.items() for name in names}

__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
__all__ = sorted(_EXPORTS)
