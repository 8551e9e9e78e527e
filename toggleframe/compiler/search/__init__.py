"""Exhaustive search for sequences whose axes are the vertices of a polygon or a Platonic solid."""

from toggleframe.compiler.search.ranking import Ranking, Solution
from toggleframe.compiler.search.results import NoSolutionError, Search, search

__all__ = ["NoSolutionError", "Ranking", "Search", "Solution", "search"]
