"""The little that is particular to Dask."""

import logging
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager
from typing import Any

from pybid.data.errors import InputError, import_extra, reason

CANCELLED = BrokenExecutor("it was shut down, or its scheduler has gone")
_CONNECT_SECONDS = 10
_ASSUMED_WORKERS = 32  # where an executor doesn't say


@contextmanager
def connected(address: str) -> Iterator[Executor]:
    """For the command line, where Dask's own log would bury our one line."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(f"no Dask scheduler answers at {address}: {reason(error)}") from None
        yield as_executor(stack.enter_context(client))


def as_executor(executor: Any) -> Executor:
    """A Dask client serves as well as its executor."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        kind = type(executor).__name__
        raise InputError(f"executor must be a concurrent.futures executor, not a {kind}")
    return executor


def size(executor: Executor) -> int:
    """How many tasks it can work on now."""
    client: Any = getattr(executor, "_client", None)
    if not hasattr(client, "nthreads"):
        return getattr(executor, "_max_workers", None) or _ASSUMED_WORKERS
    if client.status != "running":
        raise BrokenExecutor("the Dask scheduler has gone")
    return sum(client.nthreads().values())


def is_loss(error: BaseException) -> bool:
    """Dask moves a lost worker's hour to another, and gives up after several deaths."""
    return type(error).__name__ == "KilledWorker"
