"""Checks on the plain arguments of public functions."""

import math
import numbers
from collections.abc import Collection
from typing import Any

from toggleframe.errors import ToggleframeError, did_you_mean


def whole_number(value: Any, name: str, *, at_least: int | None = None, at_most: int | None = None) -> int:
    """The value as an `int`, if it is an integer within the bounds."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or (at_least is not None and int(value) < at_least)
        or (at_most is not None and int(value) > at_most)
    ):
        low = "" if at_least is None else f" from {at_least:,}"
        high = "" if at_most is None else f" up to {at_most:,}"
        raise ToggleframeError(f"{name} must be a whole number{low}{high}, not {value!r:.60}.")
    return int(value)


def real_number(value: Any, name: str, *, at_least: float = -math.inf, above: float = -math.inf) -> float:
    """The value as a `float`, if it is a finite number within the bounds."""
    try:
        number = math.nan if isinstance(value, str | bytes | complex) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ToggleframeError(f"{name} must be a finite number, not {value!r:.60}.")
    if number < at_least or number <= above:
        bound = f"at least {at_least:g}" if number < at_least else f"above {above:g}"
        raise ToggleframeError(f"{name} must be {bound}, but is {number:g}.")
    return number


def check_choice(value: Any, name: str, choices: Collection[str]) -> None:
    """Refuse a value that is none of the choices, and suggest the nearest."""
    if not isinstance(value, str) or value not in choices:
        raise ToggleframeError(
            f"{name} must be one of {', '.join(choices)}, not {value!r:.60}."
            + did_you_mean(str(value), choices)
        )
