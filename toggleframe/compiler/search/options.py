"""Checks on options that are words, lists and counts."""

import math
from collections.abc import Collection, Iterable

from toggleframe.compiler.operands import whole_number
from toggleframe.compiler.search.limits import MAX_RANK
from toggleframe.errors import ToggleframeError, did_you_mean


def chosen_words(given: str | Iterable[str], known: Collection[str], what: str) -> tuple[str, ...]:
    """One word or several from a list, in the list's order."""
    words = [str(word).strip().casefold() for word in _as_list(given)]
    for word in words:
        if word not in known:
            raise ToggleframeError(
                f"{what} must be among {', '.join(known)}, not {word!r:.80}.{did_you_mean(word, known)}"
            )
    return tuple(word for word in known if word in words)


def chosen_ranks(given: int | Iterable[int]) -> tuple[int, ...]:
    """One tensor rank or several."""
    return tuple(sorted({bounded(rank, "A tensor rank", 1, MAX_RANK) for rank in _as_list(given)}))


def bounded(value: object, what: str, lowest: int = 1, highest: float = math.inf) -> int:
    """A whole number from `lowest` to `highest`."""
    number = whole_number(value, what)
    if not lowest <= number <= highest:
        bounds = f"at least {lowest}" if highest == math.inf else f"from {lowest} to {highest}"
        raise ToggleframeError(f"{what} must be {bounds}, not {value!r:.40}.")
    return number


def _as_list(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
