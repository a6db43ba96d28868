"""What a reader should know before trusting the numbers of a run."""

import math

import numpy as np

from ..engine.job import PLAIN_FLOOR, Ensemble, Failure, Job
from ..engine.schemes import features
from ..engine.schemes.scheme import ADDITIVE_NOISE
from ..model.printing import Array, evaluate
from ..model.rarity import guarded
from ..spec.functions import TIME


def about_the_model(job: Job) -> list[str]:
    system, found = job.system, []
    if system.has_redrawn:
        names = ", ".join(p.name for p, size in system.model.redrawn if not system.is_zero(size))
        found.append(
            f"{names} is redrawn in each step, so the result depends on time.dt. "
            "For a limit as dt falls, drive it by a variable instead."
        )
    if ADDITIVE_NOISE in features(system, job.dt):
        found.append("a species' noise does not vanish with it, so no scheme can keep it positive")
    if system.forcing and not job.grid.has_breaks:
        times = np.arange(4 * min(job.grid.steps, 2000)) * job.dt / 4
        values = evaluate(system.forcing, {TIME: times})
        if (np.abs(np.diff(values)).max(axis=1) > 0.25 * np.ptp(values, axis=1)).any() and len(
            times
        ) > 40:
            found.append("a parameter changes much within one step; lower time.dt")
    return found


def about_the_run(job: Job, result: Ensemble) -> list[str]:
    model, found = job.system.model, []
    if result.failures:
        count = f"{int(result.failed.sum())} of {job.paths} paths failed"
        example = describe_failure(job, result.failures[0])
        found.append(f"{count}; the statistics leave them out, and so are biased. {example}")
    for i, name in enumerate(model.names[: len(model.species)]):
        lost = np.isnan(result.growth[i][~result.failed]).any() and job.system.start[i] > 0
        if lost and job.scheme.positive:
            found.append(f"{name} reached 0, so it has no growth rate")
        elif lost:
            cause = f"{name} fell below {PLAIN_FLOOR:g}, where {job.scheme.name} underflows"
            found.append(f"{cause}, so it has no growth rate. `scheme: auto` can follow it.")
    if job.system.has_noise and job.paths == 1:
        found.append("one path gives no standard errors")
    if job.scheme.write and (rate := _fastest_rate(job, result)) * job.dt > (
        1.5 if job.scheme.multistage else 0.3
    ):
        cause = f"time.dt is long for this model, whose fastest rate is about {rate:.3g}"
        found.append(f"{cause}. Lower it, or measure its effect with --check-step.")
    return found


def describe_failure(job: Job, failure: Failure) -> str:
    name = job.system.model.names[failure.state]
    positive = "Lower time.dt" if job.scheme.positive else "Use `scheme: auto`, or lower time.dt"
    if math.isnan(failure.value):
        what = "had no real value"
        remedy = "Check that its equation is defined there and cannot take a species below 0"
        remedy += f". {positive}" if job.scheme.write else ""
    elif abs(failure.value) > 1e100:
        what, remedy = (
            "overflowed",
            "If the model is bounded, lower time.dt; otherwise lower time.end",
        )
    else:
        what = f"stepped below 0, to {failure.value:.3g}"
        remedy = (
            positive
            if job.scheme.write
            else "Its equation takes it there: make its losses vanish at 0"
        )
    return f"On path {failure.path} at t = {failure.time:.6g}, {name} {what}. {remedy}."


def _fastest_rate(job: Job, result: Ensemble) -> float:
    """The spectral radius of the drift at the start, and at nine in ten of some visited states."""
    model, n = job.system.model, len(result.final)
    x = np.column_stack([job.system.start, result.samples[:, :: result.samples.shape[1] // 40 + 1]])
    steps = 1e-6 * np.abs(x) + 1e-30
    moved = x[:, None] + np.eye(n, n + 1, 1)[:, :, None] * steps[:, None]
    values = job.system.at(np.linspace(0, job.end, x.shape[1])) | dict(
        zip(model.states, moved, strict=True)
    )
    values |= {delay.symbol: x[delay.state] for delay in model.delays}
    f = evaluate([guarded(e, model.densities) for e in model.drift], values)
    with np.errstate(all="ignore"):
        matrices = ((f[:, 1:] - f[:, :1]) / steps).transpose(2, 0, 1)
        radii = _radii(matrices)
        if job.scheme.positive:  # plain exponential growth or decline is exact in logarithms
            own = (f[:, 0] / x * (np.arange(n) < len(model.species))[:, None]).T
            radii = np.minimum(radii, _radii(matrices - own[:, :, None] * np.eye(n)))
    return float(max(radii[0], np.quantile(radii, 0.9)))


def _radii(matrices: Array) -> Array:
    return np.abs(np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0))).max(axis=1)
