"""Sends layer tasks to a Dask cluster in place of the local pool."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from scanpath_cli.errors import OptionError, ScanpathError
from scanpath_cli.version import __version__
from scanpath_cli.workers.pool import Ready, Task, Value, Workers

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 60


def _installed_version() -> str:
    return __version__


class ClusterWorkers(Workers):
    is_local = False

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            import distributed
        except ImportError:
            raise OptionError("--scheduler needs Dask. Install scanpath with its [cluster] extra.") from None
        # Dask logs a traceback for each failure that is reported here in one line.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address = address
        self._client: Any = None
        try:
            with self._explained():
                client_type: Any = distributed.Client
                self._client = client_type(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
                self._client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
                versions = set(self._client.run(_installed_version).values())
            if versions != {__version__}:
                raise OptionError(
                    f"{address}: its workers have scanpath {', '.join(sorted(versions))}, which may order "
                    f"spots differently. Install {__version__} on them."
                )
        except BaseException:
            self.close()
            raise

    def pays_off(self, work_s: float) -> bool:
        return True

    def threads_for(self, tasks: int) -> int:
        """Dask gives each task one of a worker's threads."""
        return 1

    def run(
        self,
        function: Callable[[Task], Value],
        tasks: Iterable[Task | Ready[Value]],
        parallel: bool,
        on_crash: Callable[[Task], Value] | None = None,
    ) -> Iterator[Value]:
        with self._explained():
            futures = self._client.map(function, list(tasks), pure=False)
            for future in futures:
                yield self._result(future)

    @contextmanager
    def started(
        self, function: Callable[[Task], Value], tasks: Sequence[Task], parallel: bool
    ) -> Iterator[Iterator[Value]]:
        """Nothing travels before its result is asked for."""
        yield self.run(function, tasks, parallel)

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_WORKER_TIMEOUT_S)
            except TimeoutError:
                # Slow is fine; a cluster with no worker left would be waited on for ever.
                self._client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has no common base for its errors
            raise ScanpathError(
                f"{self._address}: the cluster failed ({type(error).__name__}). Check that the scheduler "
                "runs, and has workers with scanpath installed."
            ) from None
