"""Sweeps, filters, searches, chains and origins, shared among the workers of an executor."""

import collections
import concurrent.futures
import math
import operator
import os
import pickle
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import _core
from ._errors import InputError
from ._options import Floats, Progress, Record

if TYPE_CHECKING:
    import distributed

    from ._model import Model

Executor: TypeAlias = "concurrent.futures.Executor | distributed.Client"


def _quietly() -> _core.Watch:
    """Warnings come back in the result, and are issued where the user is."""
    return _core.Watch(None, [])


def _sweep_share(job: bytes, share: int, shares: int) -> Record:
    model, options = pickle.loads(job)
    # The user's own shard, if any, is cut further.
    shard = {"shard": (options["shard"] - 1) * shares + share, "shards": options["shards"] * shares}
    return _core.sweep(model._native, options | shard, _quietly())


def _search_share(job: bytes, share: int, shares: int) -> list[Record]:
    model, data, options = pickle.loads(job)
    return _core.search_starts(model._native, data, options, share, shares, _quietly())


def _chains_share(job: bytes, share: int, shares: int) -> list[Record]:
    model, data, options = pickle.loads(job)
    return _core.sample_chains(model._native, data, options, share, shares, _quietly())


def _filters_share(job: bytes, share: int, shares: int) -> list[Record]:
    model, data, options = pickle.loads(job)
    return _core.filter_runs(model._native, data, options, share, shares, _quietly())


def _origins_share(job: bytes, share: int, shares: int) -> list[Record]:
    model, data, options = pickle.loads(job)
    return _core.refit_origins(model._native, data, options, share, shares, _quietly())


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "get_executor") and hasattr(executor, "nthreads")


def _count_tasks(executor: Any, tasks: int | None) -> int:
    if not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor: expected a Dask client or a concurrent.futures executor, "
            f"not {type(executor).__name__}"
        )
    if tasks is not None:
        if operator.index(tasks) < 1:
            raise InputError(f"tasks must be at least 1, not {tasks}")
        return operator.index(tasks)
    if _is_dask(executor):
        # A cluster that grows on demand has no worker yet.
        slots = sum(executor.nthreads().values()) or 16
    else:
        slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    # Several each, so that a slow or lost worker holds up little.
    return 4 * int(slots)


def _send(executor: Any, job: tuple[object, ...]) -> tuple[Any, Any]:
    """Gives what takes the tasks, and the job as they get it."""
    sent = pickle.dumps(job, protocol=pickle.HIGHEST_PROTOCOL)
    if not _is_dask(executor):
        return executor, sent
    # Sent once, and as a task: scattered data would be lost with the worker that held it.
    return executor.get_executor(pure=False), executor.submit(bytes, sent, pure=False)


def _in_order(executor: Any, job: tuple[object, ...], shares: int, window: int) -> Iterator[Record]:
    """The shares of a sweep, of which at most `window` are under way or waiting."""
    executor, sent = _send(executor, job)
    futures: collections.deque[Any] = collections.deque()
    try:
        for share in range(1, shares + 1):
            futures.append(executor.submit(_sweep_share, sent, share, shares))
            while len(futures) >= (window if share < shares else 1):
                yield futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()


def _gather(
    executor: Any,
    task: Callable[[bytes, int, int], Any],
    job: tuple[object, ...],
    shares: int,
    progress: Progress | None,
) -> list[Any]:
    executor, sent = _send(executor, job)
    futures = []
    try:
        for share in range(1, shares + 1):
            futures.append(executor.submit(task, sent, share, shares))
        for done, future in enumerate(concurrent.futures.as_completed(futures), 1):
            future.result()
            if progress is not None:
                progress(done / shares)
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _first_of_each_kind(warnings: list[str]) -> list[str]:
    """Each share tells of its own first run with a trouble, where a whole sweep tells of one."""
    kept: dict[str, str] = {}
    for text in warnings:
        is_of_a_run = text.startswith("first in run ")
        kept.setdefault(re.sub(r"-?\d[\d.e+-]*", "", text) if is_of_a_run else text, text)
    return list(kept.values())


def _messages(parts: list[Record]) -> Record:
    return {
        "warnings": _first_of_each_kind([text for part in parts for text in part["warnings"]]),
        "notes": next((part["notes"] for part in parts if part["notes"]), []),
    }


def _join(parts: list[Record]) -> Record:
    failures: dict[int, str] = {}
    rows = 0
    for part in parts:
        failures |= {rows + row: reason for row, reason in part["failures"].items()}
        rows += len(part["table"]["columns"][0])
    pieces = zip(*(part["table"]["columns"] for part in parts), strict=True)
    curves = np.concatenate([part["curves"]["values"] for part in parts])
    return {
        "table": parts[0]["table"] | {"columns": [np.concatenate(each) for each in pieces]},
        "curves": parts[0]["curves"] | {"values": curves},
        "failures": failures,
    } | _messages(parts)


def _for_workers(options: Record) -> Record:
    """The executor has a worker for each core already."""
    return options | {"threads": options["threads"] or 1}


def _try_here(model: "Model", options: Record) -> Record:
    """A millionth of the sweep tells of bad input before anything waits in a queue."""
    return _core.sweep(
        model._native, options | {"shard": 1, "shards": _core.most_shards}, _quietly()
    )


def sweep(
    executor: Executor,
    model: "Model",
    options: Record,
    tasks: int | None,
    progress: Progress | None,
) -> Record:
    wanted = _count_tasks(executor, tasks)
    runs = _core.count_runs(model._native, options)
    _try_here(model, options)
    shards = options["shards"]
    shares = max(1, min(wanted, runs // shards, _core.most_shards // shards))
    return _join(_gather(executor, _sweep_share, (model, _for_workers(options)), shares, progress))


def bands(
    executor: Executor,
    model: "Model",
    options: Record,
    levels: Floats,
    tasks: int | None,
    progress: Progress | None,
) -> Record:
    wanted = _count_tasks(executor, tasks)
    builder = _core.BandBuilder(model._native, options, levels)
    options = _core.sweep_for_quantiles(model._native, options, levels)
    runs = _core.count_runs(model._native, options)
    curves = _try_here(model, options)["curves"]
    # No share has much more than 16 MB of curves.
    needed = runs * len(curves["names"]) * len(curves["time"]) // 2_000_000
    shares = max(1, min(max(wanted, needed), runs, _core.most_shards))
    messages = _messages([])
    job = (model, _for_workers(options))
    for done, part in enumerate(_in_order(executor, job, shares, wanted), 1):
        builder.add(part)
        messages = _messages([messages, part])
        if progress is not None:
            progress(done / shares)
    return builder.finish(messages)


def search(
    executor: Executor,
    model: "Model",
    data: Record,
    options: Record,
    progress: Progress | None,
) -> list[Record]:
    _count_tasks(executor, None)
    # The share after the last is empty, and tells of bad input before anything waits in a queue.
    _core.search_starts(
        model._native, data, options, _core.most_shards, _core.most_shards, _quietly()
    )
    shares = math.ceil(options["starts"] / _core.starts_in_a_group)
    job = (model, data, _for_workers(options))
    # The search is the first half of a fit's progress.
    halved = progress and (lambda share: progress(share / 2))
    return [each for part in _gather(executor, _search_share, job, shares, halved) for each in part]


def _share_out(
    executor: Executor,
    task: Callable[[bytes, int, int], list[Record]],
    job: tuple["Model", Record, Record],
    shares: int,
    progress: Progress | None,
) -> list[Record]:
    """For options that have those of a fit within them."""
    model, data, options = job
    job = (model, data, options | {"fit": _for_workers(options["fit"])})
    most = progress and (lambda share: progress(0.95 * share))
    return [each for part in _gather(executor, task, job, shares, most) for each in part]


def chains(
    executor: Executor,
    model: "Model",
    data: Record,
    options: Record,
    progress: Progress | None,
) -> list[Record]:
    _count_tasks(executor, None)
    last = _core.most_shards
    _core.sample_chains(model._native, data, options, last, last, _quietly())
    shares = math.ceil(options["chains"] / _core.chains_in_a_group)
    return _share_out(executor, _chains_share, (model, data, options), shares, progress)


def filters(
    executor: Executor,
    model: "Model",
    data: Record,
    options: Record,
    progress: Progress | None,
) -> list[Record]:
    wanted = _count_tasks(executor, None)
    beyond = 2 * _core.most_shards
    _core.filter_runs(model._native, data, options, beyond, beyond, _quietly())
    shares = min(wanted, options["runs"] or _core.usual_filters)
    return _share_out(executor, _filters_share, (model, data, options), shares, progress)


def refits(
    executor: Executor,
    model: "Model",
    data: Record,
    options: Record,
    progress: Progress | None,
) -> list[Record]:
    _count_tasks(executor, None)
    last = _core.most_shards
    _core.refit_origins(model._native, data, options, last, last, _quietly())
    each = options["sample"] | {"fit": _for_workers(options["sample"]["fit"])}
    job = (model, data, options | {"sample": each})
    parts = _gather(executor, _origins_share, job, len(options["origins"]), progress)
    return [refit for part in parts for refit in part]
