"""Connect to a Dask cluster, for `--scheduler`."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from slp.errors import InputError
from slp.version import VERSION

WAIT_S = 15


def engine_version() -> str:
    return VERSION


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor on the scheduler at `address`, or None for no address. The cluster stays up."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: install it with `pip install distributed`.") from None
    if not address.strip():
        raise InputError("--scheduler is empty: give the scheduler's address, such as tcp://HOST:8786.")
    connect: Any = Client
    try:
        client = connect(address.strip(), timeout=WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}): give the address that `dask scheduler` "
            "prints, such as tcp://HOST:8786."
        ) from None
    with client:
        _check_workers(client, address)
        try:
            # Each run has a time limit, so Dask must not take an equal run's result from its cache.
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise InputError(
                f"The cluster at {address} lost a run ({type(error).__name__}): see its logs, and check that "
                "its workers have enough memory."
            ) from None


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WAIT_S)
    except TimeoutError:
        raise InputError(f"The cluster has no workers: start one with `dask worker {address}`.") from None
    answers = client.run(engine_version, on_error="return")
    if others := [worker for worker, version in answers.items() if version != VERSION]:
        raise InputError(
            f"{len(others)} of the cluster's {len(answers)} workers, such as {others[0]}, lack Bluesite "
            f"{VERSION}: install that version on each."
        )
