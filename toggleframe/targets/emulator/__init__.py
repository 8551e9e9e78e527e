"""A backend that simulates a device's coherent noise, which is what dynamical decoupling removes."""

from toggleframe.targets.emulator.backend import Emulator

__all__ = ["Emulator"]
