"""Running independent tasks here, on an executor, or on a Dask cluster."""

import contextlib
import functools
import importlib.metadata
import itertools
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from toggleframe import __version__
from toggleframe.errors import ToggleframeError, import_extra

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")

MAX_WORKERS = 1024

# Enough to keep a cluster busy, without holding the inputs of every task in its scheduler.
_MOST_SUBMITTED = 2 * MAX_WORKERS
_SECONDS_TO_CONNECT = 10


def run_tasks(
    tasks: Mapping[Key, Callable[[], Outcome]],
    executor: Executor | None,
    keep: Callable[[Key, Outcome], None],
) -> None:
    """Call `keep` with each task's outcome as it arrives.

    After an interrupt or a failure, waiting tasks are cancelled, and those that still finish are still kept.
    """
    if executor is None:
        for key, task in tasks.items():
            keep(key, task())
        return
    if not callable(getattr(executor, "submit", None)) or hasattr(executor, "get_executor"):
        raise ToggleframeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For a Dask client, pass client.get_executor()."
        )

    def keep_late(key: Key, future: Future[Outcome]) -> None:
        if not future.cancelled() and future.exception() is None:
            keep(key, future.result())

    waiting = iter(tasks.items())
    submitted: dict[Future[Outcome], Key] = {}
    try:
        while True:
            for key, task in itertools.islice(waiting, _MOST_SUBMITTED - len(submitted)):
                submitted[executor.submit(task)] = key
            if not submitted:
                return
            for future in futures.wait(submitted, return_when=futures.FIRST_COMPLETED).done:
                outcome = future.result()
                keep(submitted.pop(future), outcome)
    except (futures.BrokenExecutor, futures.CancelledError) as error:
        raise ToggleframeError(
            f"The workers stopped before the work was done ({type(error).__name__}). One may have run out of "
            "memory, or the connection was lost. A campaign resumes when it is run again."
        ) from error
    finally:
        for future in [future for future in submitted if not future.cancel()]:
            future.add_done_callback(functools.partial(keep_late, submitted[future]))


@contextlib.contextmanager
def open_executor(*, workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Local processes, the Dask scheduler at an address or in a scheduler file, or else None."""
    if workers is not None and scheduler is not None:
        raise ToggleframeError("Give --workers for local processes or --scheduler for a cluster, not both.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise ToggleframeError(f"--workers must be from 1 to {MAX_WORKERS:,}, not {workers}.")
    if scheduler is not None:
        with _connected(scheduler) as executor:
            yield executor
    elif workers is not None and workers > 1:
        # Qiskit's threads do not survive a fork. Workers ignore Ctrl-C, and finish the tasks that they hold.
        context, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
        with futures.ProcessPoolExecutor(workers, context, signal.signal, deaf) as pool:
            yield pool
    else:
        yield None


@contextlib.contextmanager
def _connected(scheduler: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", extra="cluster", purpose="--scheduler")
    # Without an address Dask would start a cluster of its own.
    if not (os.path.isfile(scheduler) or scheduler.rpartition(":")[2].isdigit()):
        raise ToggleframeError(
            f"--scheduler is an address such as tcp://127.0.0.1:8786 or a scheduler file, "
            f"not {scheduler!r:.80}."
        )
    place = {"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
    try:
        client = distributed.Client(**place, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ToggleframeError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        _check_versions(client)
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise ToggleframeError(
                "A task ended every worker that tried it. Check that they have enough memory."
            ) from error


def _check_versions(client: Any) -> None:
    """Another version could give other results, which a checkpoint would then keep."""
    found = client.run(importlib.metadata.version, "toggleframe", on_error="return")
    for worker, version in found.items():
        if version != __version__:
            has = f"toggleframe {version}" if isinstance(version, str) else "no toggleframe"
            raise ToggleframeError(
                f"The Dask worker {worker} has {has}. Install {__version__} on the whole cluster."
            )
