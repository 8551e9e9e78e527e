"""Metrics, compiled kernels, plots and reports."""
