"""The connection to a Dask scheduler."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from latsim.errors import LatsimError

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2


def _connect(address: str) -> Any:
    from distributed import Client, Security

    try:
        if address.startswith(("tls://", "wss://")) and Security().get_connection_args("client")["ssl_context"] is None:
            raise LatsimError(
                f"The scheduler at {address!r} needs TLS certificates, and Dask's configuration names none. Set "
                "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
                "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to their files."
            )
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except LatsimError:
        raise
    except Exception as error:  # Dask has no one class for a bad address, a bad certificate and a refusal
        remedy = "Check the address and the certificates." if address.startswith("tls://") else "Check the address."
        raise LatsimError(f"No Dask scheduler answers at {address!r} ({error}). {remedy}") from None


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        import distributed  # noqa: F401 (it sets the levels of its logs as it loads)
    except ImportError:
        raise LatsimError('--scheduler needs Dask. Install latsim with its "cluster" extra.') from None
    with ExitStack() as stack:
        # Dask logs a traceback for each broken connection. The command reports the cause once, as its error.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        client = _connect(address)
        try:
            yield client
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close(timeout=_CLOSE_SECONDS)
