"""Numerical refinement of a sequence's phases, tilts and angles for a stated range of errors."""

from toggleframe.analysis.refinement.refining import refine
from toggleframe.analysis.refinement.result import Figures, Refinement

__all__ = ["Figures", "Refinement", "refine"]
