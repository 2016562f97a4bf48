"""Workers of an existing Dask cluster, which share no files with this machine."""

import logging
import shutil
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import distributed

from flowbci import __version__
from flowbci.errors import InputError, RunError
from flowbci.study.graph_files import with_companions
from flowbci.study.worker import BENCHES, Batch, Job, Task, Workbench, run_batch

MOST_BYTES = 1_000_000_000
_CONNECT_S = 20
_PATIENCE_S = 60  # for a cluster that has no workers
_COUNT_EVERY_S = 1
_LOGS = [logging.getLogger(name) for name in ("distributed", "distributed.client")]


class Delivery(distributed.WorkerPlugin):  # type: ignore[misc]
    """Gives a job and its files to every worker, also to one that joins or restarts later."""

    def __init__(self, job: Job) -> None:
        self.name, self.job = f"flowbci-{uuid.uuid4().hex}", job
        # Each path gets a folder of its own, in which its companions keep their names.
        self.copies = {path: f"{n}/{Path(path).name}" for n, path in enumerate(job.paths)}
        files = {
            f"{n}/{file.relative_to(Path(path).parent).as_posix()}": file
            for n, path in enumerate(job.paths)
            for file in with_companions(Path(path))
        }
        if (size := sum(file.stat().st_size for file in files.values())) > MOST_BYTES:
            raise InputError(
                f"the study's files have {size / 1e9:.1f} GB, and the limit for a cluster is "
                f"{MOST_BYTES / 1e9:g} GB. Split the study, or run it without --scheduler"
            )
        self.contents = {name: file.read_bytes() for name, file in files.items()}

    def setup(self, worker: Any) -> None:
        folder = Path(worker.local_directory, self.name)
        for name, content in self.contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        copies = {path: str(folder / name) for path, name in self.copies.items()}
        BENCHES[self.name] = Workbench(self.job, copies)

    def teardown(self, worker: Any) -> None:
        BENCHES.pop(self.name, None)
        shutil.rmtree(Path(worker.local_directory, self.name), ignore_errors=True)


class ClusterPool:
    death: type[BaseException] = distributed.KilledWorker

    def __init__(self, job: Job, address: str) -> None:
        self._address, self._delivery = address, Delivery(job)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TimeoutError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). `dask scheduler` prints its "
                "address, such as tcp://host:8786"
            ) from None
        try:
            self._check_versions()
            self._client.register_plugin(self._delivery, name=self._delivery.name)
        except BaseException:
            self._client.close()
            raise
        # Dask logs tracebacks for a lost scheduler, which the sweep reports in plain words.
        self._levels = {log: log.level for log in _LOGS}
        for log in _LOGS:
            log.setLevel(logging.CRITICAL)
        self._under_way: set[Any] = set()  # Dask cancels a task whose future nobody holds
        self._threads, self._counted, self._staffed = 0, -float("inf"), time.monotonic()

    def _check_versions(self) -> None:
        def version() -> str:  # nested, so that it travels whole to where flowbci is missing
            try:
                import flowbci
            except ImportError:
                return "no flowbci"
            return f"flowbci {flowbci.__version__}"

        found = self._client.run(version, on_error="ignore")
        found["the scheduler"] = self._client.run_on_scheduler(version)
        for where, theirs in found.items():
            if theirs != f"flowbci {__version__}":
                raise InputError(f"{where} has {theirs}; install flowbci {__version__} there too")

    def capacity(self) -> int:
        now = time.monotonic()
        if self._client.status != "running":
            raise self._lost()
        if now - self._counted > _COUNT_EVERY_S:
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            except (OSError, RuntimeError, AttributeError):  # the last if it has just closed
                raise self._lost() from None
            self._staffed = now if self._threads else self._staffed
        if now - self._staffed > _PATIENCE_S:
            raise RunError(
                f"the scheduler at {self._address} has had no worker for {_PATIENCE_S} s"
            )
        return 2 * max(self._threads, 1)

    def submit(self, tasks: list[Task]) -> Batch:
        """Dask's own executor would do, but it prints tracebacks when the scheduler goes."""
        batch: Batch = Future()

        def pass_on(remote: Any) -> None:
            self._under_way.discard(remote)
            try:
                batch.set_result(remote.result())
            except distributed.KilledWorker as error:
                batch.set_exception(error)
            except BaseException as error:
                failed = RunError(f"the cluster failed: {type(error).__name__}: {error}")
                batch.set_exception(failed if remote.status == "error" else self._lost())

        try:
            remote = self._client.submit(run_batch, self._delivery.name, tasks, pure=False)
        except Exception:
            raise self._lost() from None
        self._under_way.add(remote)
        remote.add_done_callback(pass_on)
        return batch

    def _lost(self) -> RunError:
        return RunError(f"the connection to the scheduler at {self._address} was lost")

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self._client.status == "running":
                self._client.cancel(list(self._under_way))
                self._client.unregister_worker_plugin(self._delivery.name)
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_S)
        for log, level in self._levels.items():
            log.setLevel(level)
