"""Runs a job: batches of blocks, each through stretches of time, with blocks on threads.

Neither the stretches nor the sharing of blocks among threads touches any arithmetic, so
the results do not depend on them.
"""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..model.printing import Array
from ..progress import report
from ..spec import limits
from .adaptive import integrate
from .batch import Batch
from .cache import load_kernel
from .job import Ensemble, Job
from .kernel import Kernel, generate, past_slot_size
from .layout import WIDTH
from .table import past_slots, step_table

_TABLE_STEPS = 4096
_BATCH_BYTES = 64 * 2**20
_BATCH_BLOCKS = 256
_STRETCH_SECONDS = 0.25  # how long Ctrl-C and the progress bar may have to wait
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def using_threads(number: int | None) -> Iterator[None]:
    if number is not None and not 1 <= number <= 1024:
        raise InputError("threads: give a number from 1 to 1024")
    token = _threads.set(number or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return _threads.get() or (len(allowed(0)) if allowed else os.cpu_count() or 1)


def kernel_for(job: Job) -> Kernel:
    swept = tuple(job.swept)
    model = job.system.model.substituted(job.system.in_terms_of(swept))
    return generate(model.without_noise() if job.scheme.multistage else model, job.scheme, swept)


def simulate(job: Job, task: str = "Simulating") -> Ensemble:
    if job.scheme.method:
        return integrate(job, task)
    report(task, 0.0)
    kernel = kernel_for(job)
    size = _batch_paths(job, kernel)
    advance = load_kernel(kernel.source)
    result = Ensemble.empty(job, kernel.logged)
    moments, samples, records = np.zeros((*result.mean.shape, 3)), [], []
    with ThreadPoolExecutor(thread_count()) as pool:
        for first in range(0, job.paths, size):
            paths = range(first, min(first + size, job.paths))
            blocks = -(-min(max(job.kept_paths - first, 0), len(paths)) // WIDTH)
            records.append(np.full((len(result.times), blocks, len(result.final), WIDTH), np.nan))
            batch = Batch(job, kernel, paths, records[-1])
            for done in _run(batch, advance, pool):
                report(task, (first + len(paths) * done / job.grid.steps) / job.paths)
            samples.append(batch.collect(result))
            moments = _pooled(np.concatenate([moments[None], batch.moments]))
    record = np.concatenate(records, axis=1).transpose(0, 2, 1, 3)
    result.kept = record.reshape(*result.mean.shape, -1)[:, :, : min(job.kept_paths, job.paths)]
    result.samples = np.concatenate(samples, axis=1)
    count, result.mean, squares = np.moveaxis(moments, -1, 0)
    result.sd = np.sqrt(squares / np.maximum(count - 1, 1))
    return result


def _batch_paths(job: Job, kernel: Kernel) -> int:
    states = len(job.system.model.states)
    past = past_slots(job) * past_slot_size(kernel)
    block_bytes = 8 * (past + kernel.tables.rows * WIDTH + 3 * states * len(job.saved_steps))
    if 8 * past > limits.MEMORY_BYTES:
        limit = f"the limit of {limits.MEMORY_BYTES // 2**30} GB"
        raise InputError(f"the past that the delay needs exceeds {limit}\nRaise time.dt.")
    return WIDTH * min(max(_BATCH_BYTES // block_bytes, 1), _BATCH_BLOCKS)


def _run(batch: Batch, advance: Callable[..., None], pool: ThreadPoolExecutor) -> Iterator[int]:
    """Takes a batch to the end of time, yielding the number of steps done now and then."""
    job, stretch = batch.job, 16
    shares = np.linspace(0, batch.blocks, min(batch.blocks, 4 * thread_count()) + 1).astype(int)
    groups = [range(a, b) for a, b in pairwise(shares.tolist())]
    for first in range(0, job.grid.steps, _TABLE_STEPS):
        last = min(first + _TABLE_STEPS, job.grid.steps)
        table, done = step_table(job, batch.kernel, first, last), first
        while done < last:
            stop = min(done + stretch, last, job.burn_step if done < job.burn_step else last)
            began, rows = time.perf_counter(), table[done - first : stop - first]
            if len(groups) == 1:
                batch.advance(advance, rows, done, groups[0])
            else:
                for work in [pool.submit(batch.advance, advance, rows, done, g) for g in groups]:
                    work.result()
            speed = (stop - done) / max(time.perf_counter() - began, 1e-6)
            stretch, done = max(1, int(speed * _STRETCH_SECONDS)), stop
            if done == job.burn_step:
                batch.begin_averages()
            yield done
        if batch.all_failed():
            return


def _pooled(moments: Array) -> Array:
    """Combines groups' counts, means and summed squared deviations along the first axis."""
    counts, means, squares = np.moveaxis(moments, -1, 0)
    count = counts.sum(axis=0)
    mean = (counts * means).sum(axis=0) / np.maximum(count, 1)
    return np.stack([count, mean, (squares + counts * (means - mean) ** 2).sum(axis=0)], axis=-1)
