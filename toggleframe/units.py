"""The units that input may carry, by their usual spellings."""

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
"""Seconds in each unit of time. The micro sign and the Greek letter are different characters."""

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
"""Hertz in each unit of frequency."""
