"""Checks on options that are lists of words or ranks."""

from collections.abc import Collection, Iterable

from toggleframe.arguments import check_choice, whole_number
from toggleframe.compiler.search.limits import MAX_RANK


def chosen_words(given: str | Iterable[str], known: Collection[str], what: str) -> tuple[str, ...]:
    """One word or several from a list, in the list's order."""
    words = [str(word).strip().casefold() for word in _as_list(given)]
    for word in words:
        check_choice(word, what, known)
    return tuple(word for word in known if word in words)


def chosen_ranks(given: int | Iterable[int]) -> tuple[int, ...]:
    """One tensor rank or several."""
    return tuple(
        sorted(
            {whole_number(rank, "A tensor rank", at_least=1, at_most=MAX_RANK) for rank in _as_list(given)}
        )
    )


def _as_list(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
