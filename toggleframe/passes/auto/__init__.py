"""`auto`: an error budget that is linear in the circuit, and the placement that minimises it."""

from toggleframe.passes.auto.placement import optimise_timing, place_automatically

__all__ = ["optimise_timing", "place_automatically"]
