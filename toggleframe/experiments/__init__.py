"""Work that compiles circuits and then runs them: comparisons, calibrations and campaigns."""
