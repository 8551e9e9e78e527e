"""How large a search may be, and how its size is foreseen."""

import math

from toggleframe.errors import ToggleframeError

DEFAULT_LIMIT = 50_000_000
"""Steps. One step tries one pulse from one state, or ranks one pulse of one solution."""

MAX_LENGTH = 1000
MAX_RANK = 12
MAX_KEPT_RANKS = 6


class TooLargeError(ToggleframeError):
    """A search above its limit."""


def check_steps(steps: float, limit: int, what: str, remedy: str = "Search a shorter length") -> None:
    """Refuse work above the limit, and give its size."""
    if steps > limit:
        size = f"about {steps:.2g}" if steps < 1e300 else "over 1e+300"
        raise TooLargeError(
            f"{what} would take {size} steps, and the limit is {limit:.2g}. {remedy}, or raise the limit."
        )


def foreseen_size(sizes: list[int], ahead: int, dimension: int) -> float:
    """How many states a frontier will hold, `ahead` layers after the last of these sizes.

    The sums fill a region of a lattice, so their number tends to `(layers + offset) ** dimension`. The
    offset is fitted to the last two sizes. A large one gives the exponential growth of the first layers.
    """
    if len(sizes) < 2 or not sizes[-1] > sizes[-2] > 0:
        return sizes[-1]
    rate = (sizes[-1] / sizes[-2]) ** (1 / dimension) - 1
    return sizes[-1] * math.exp(min(600, dimension * math.log1p(ahead * rate / (1 + rate))))
