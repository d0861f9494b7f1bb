"""The connection to a Dask scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from latsim.errors import LatsimError


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise LatsimError('--scheduler needs Dask. Install latsim with its "cluster" extra.') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LatsimError(f"No Dask scheduler answers at {address!r} ({error}). Check the address.") from None
    with client:
        yield client
