"""Numba kernels that are cached on disk and never go stale."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from toggleframe import __version__


def cached_kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use. The code is cached beside the source, else in the user's cache, else not.

    Numba renews a cached kernel only when the kernel's own file changes, and would keep an old callee after
    an edit or an upgrade. So the name that it caches under carries a digest of the whole folder.
    """
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


@functools.cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join([__version__.encode(), *sources])).hexdigest()[:10]
