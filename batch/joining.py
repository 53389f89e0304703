"""Joining someone else's dask cluster, and checking that it runs the same software."""

import asyncio
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, Security
from distributed.core import rpc
from distributed.utils import silence_logging_cmgr

from netpivot.instances.errors import InputError

CONNECT_SECONDS = 5


class _Client(Client):
    def __del__(self) -> None:
        """One that failed to connect would now wait, fail to close, and print a traceback."""


@contextmanager
def joined_cluster(client: Any) -> Iterator[Client]:
    """From a client, which stays open, or from a scheduler's address."""
    with ExitStack() as stack:
        if isinstance(client, str):
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))  # each failure gets one line of ours instead
            client = stack.enter_context(_connect(client))
        if not isinstance(client, Client) or client.status != "running":
            raise InputError("client must be a running dask Client, or a scheduler's address")
        _require_same_dask("the scheduler", client.sync(client.scheduler.versions))
        _require_same("the scheduler", client.run_on_scheduler(_reporter()))
        yield client


def _connect(address: str) -> Client:
    """A client of another version may fail in any way at all, so a bare request for the versions goes first."""

    async def ask() -> Any:
        arguments = Security().get_connection_args("client")
        async with rpc(address, connection_args=arguments, timeout=CONNECT_SECONDS) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), 3 * CONNECT_SECONDS)

    try:
        with ThreadPoolExecutor(1) as apart:  # a notebook's own thread already runs an event loop
            _require_same_dask("the scheduler", apart.submit(asyncio.run, ask()).result())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the versions of other packages
            return _Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except Exception as error:
        advice = "; check the driver's TLS certificate and key" if address.startswith("tls:") else ""
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(f"cannot reach a dask scheduler at {address}: {cause}{advice}") from None


def check_workers(client: Client, addresses: list[str]) -> list[str]:
    """Returns those that answered. Dask is asked first: a function cannot even be sent to another version of Python."""
    answers = client.sync(client.scheduler.broadcast, msg={"op": "versions"}, workers=addresses, on_error="ignore")
    for address, reported in answers.items():
        _require_same_dask(f"worker {address}", reported)
    answers = client.run(_reporter(), workers=list(answers), on_error="ignore") if answers else {}
    for address, theirs in answers.items():
        _require_same(f"worker {address}", theirs)
    return list(answers)


def _reporter() -> Any:
    def versions() -> dict[str, str]:  # nested, so that it travels by value to a worker without netpivot
        import sys
        from importlib import import_module

        found = {"Python": "{}.{}".format(*sys.version_info)}
        for name in ("distributed", "netpivot"):
            try:
                found[name] = import_module(name).__version__
            except Exception:
                found[name] = "missing"
        return found

    return versions


def _require_same_dask(place: str, reported: dict[str, Any]) -> None:
    packages = reported["packages"]
    _require_same(
        place, {"Python": ".".join(packages["python"].split(".")[:2]), "distributed": packages["distributed"]}
    )


def _require_same(place: str, theirs: dict[str, str]) -> None:
    ours = _reporter()()
    for name, version in theirs.items():
        if version != ours[name]:
            raise InputError(f"version mismatch: {name} is {version} on {place}, but {ours[name]} here")
