"""Whether a fixed step is short enough for the fastest rate of a model."""

import numpy as np

from ..engine.job import Job
from ..model.per_capita import is_proportional
from ..model.printing import Array, evaluate
from ..model.rarity import guarded


def unresolved_rate(job: Job, visited: Array) -> float:
    """The fastest rate at the start and in states [state, sample], if dt is long for it; else 0."""
    if not job.scheme.write:
        return 0.0
    radii = _spectral_radii(job, np.column_stack([job.system.start, visited]))
    rate = float(max(radii[0], np.quantile(radii, 0.9)))
    return rate if rate * job.dt > (1.5 if job.scheme.multistage else 0.3) else 0.0


def _spectral_radii(job: Job, x: Array) -> Array:
    """Of the drift's Jacobian in each state, in the coordinates that the scheme advances."""
    model, n = job.system.model, len(x)
    steps = 1e-6 * np.abs(x) + 1e-30
    moved = x[:, None] + np.eye(n, n + 1, 1)[:, :, None] * steps[:, None]
    values = job.system.at(np.linspace(0, job.end, x.shape[1]))
    values |= dict(zip(model.states, moved, strict=True))
    values |= {delay.symbol: x[delay.state] for delay in model.delays}
    f = evaluate([guarded(e, model.densities) for e in model.drift], values)
    with np.errstate(all="ignore"):
        matrices = ((f[:, 1:] - f[:, :1]) / steps).transpose(2, 0, 1)
        if not job.scheme.positive:
            return _radii(matrices)
        # Exponential growth or decline is exact in logarithms. A source is added outside them,
        # so a species that has one is judged in whichever coordinate is kinder.
        logged = np.arange(n) < len(model.species)
        unfed = logged & list(map(is_proportional, model.drift, model.states))
        own = (f[:, 0] / x).T[:, :, None]
        shifted = (matrices - np.where(np.diag(which), own, 0) for which in (logged, unfed))
        return np.minimum(*map(_radii, shifted))


def _radii(matrices: Array) -> Array:
    return np.abs(np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0))).max(axis=1)
