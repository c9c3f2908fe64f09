"""Where runs happen. Both schedulers yield each run with its reply as soon as it ends."""

import logging
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from typing import Any

from msec_env import InputError, __version__
from msec_env.utils.checks import argument
from msec_env.utils.extras import require_extra

from .runs import Run
from .worker import Reply, run_job

Replies = Generator[tuple[Run, Reply], None, None]
_CONNECT_SECONDS, _FETCH_SECONDS = 10, 600
_ENDED = ("finished", "error", "cancelled")
_DASK_LOGGERS = ("distributed.client", "distributed.batched", "tornado.application", "asyncio")


def on_local_processes(runs: Sequence[Run], workers: int) -> Replies:
    """Each of `workers` threads waits for one run's process at a time."""
    if not all(run.is_of_a_function for run in runs):
        require_extra("train", "A sweep on this machine")
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(run_job, run.job, __version__, stop): run for run in runs}
        for future in as_completed(futures):
            error = future.exception()
            yield futures[future], Reply({}, repr(error)) if error else future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _job_on_worker(job: dict[str, Any], version: str) -> Reply:
    """Dask cannot stop a task that runs, so this one watches whether it is still wanted."""
    import distributed

    worker, stop = distributed.get_worker(), threading.Event()
    key = worker.get_current_task()

    def watch() -> None:
        while not stop.wait(0.1):
            state = getattr(worker.state.tasks.get(key), "state", "cancelled")
            if state == "cancelled" or worker.status.name not in ("running", "paused"):
                stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        reply = run_job(job, version, stop)
        if reply.error and stop.is_set():  # the worker is retiring, and the run is not to blame
            raise distributed.Reschedule
        return reply
    finally:
        stop.set()


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs a lost scheduler as tracebacks, where one message of ours says it all."""
    loggers = [logging.getLogger(name) for name in _DASK_LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def on_dask_cluster(runs: Sequence[Run], address: str) -> Replies:
    """Dask hands the run of a worker that dies to another, and waits while there is none."""
    require_extra("cluster", f"A sweep with {argument('scheduler')}")
    import distributed

    with _quiet_client():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
        try:
            yield from _replies(client, runs, address)
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close(timeout=1)


def _replies(client: Any, runs: Sequence[Run], address: str) -> Replies:
    futures = {client.submit(_job_on_worker, run.job, __version__, pure=False): run for run in runs}
    while futures:
        time.sleep(0.1)
        for future in [future for future in futures if future.status in _ENDED]:
            reply = _reply_of(future)
            if reply.error and client.status != "running":
                break  # the run is not to blame
            yield futures.pop(future), reply
            future.release()
        if futures and client.status != "running":
            raise InputError(
                f"lost the scheduler at {address}. Finished runs are kept: run the same command "
                "to go on"
            )


def _reply_of(future: Any) -> Reply:
    try:
        reply: Reply = future.result(timeout=_FETCH_SECONDS)
    except Exception as error:  # whatever the cluster did, the other runs go on
        return Reply({}, f"{type(error).__name__}: {error}")
    return reply
