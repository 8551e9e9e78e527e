"""Work that compiles circuits and then runs them: comparisons, calibrations and campaigns."""

from toggleframe._lazy import lazy_exports

_EXPORTS = {
    "Comparison": "comparison",
    "compare": "comparison",
    "Survival": "survival",
    "measure_survival": "survival",
    "FlipCalibration": "calibration",
    "measure_flip_errors": "calibration",
    "Campaign": "campaign_results",
    "run_campaign": "campaign",
    "JobEstimate": "execution",
    "NotSubmitted": "execution",
}

__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
__all__ = [*_EXPORTS]
