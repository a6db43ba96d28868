"""Floquet multipliers of a periodic orbit."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..model.printing import Array
from .collocation import Orbit, Problem, Solution
from .faces import Community
from .field import RESTORING


@dataclass(frozen=True)
class Cycle:
    present: Community
    p: Array
    period: float
    states: Array  # [node, state] along the orbit, from phase 0
    low: Array
    high: Array
    multipliers: Array  # largest first, without the trivial one of a free-running cycle
    trusted: bool = True  # False if the trivial multiplier came out far from 1

    @property
    def start(self) -> Array:
        return self.states[0]

    @property
    def unstable(self) -> int:
        return int((np.abs(self.multipliers) > 1 + 1e-9).sum())

    @property
    def stability(self) -> str:
        if self.unstable:
            return "unstable"
        return "stable" if (np.abs(self.multipliers) < 1 - 1e-9).all() else "neutral"


def describe(problem: Problem, solution: Solution, forced: bool = False) -> Cycle:
    face, orbit = problem.face, solution.orbit
    with np.errstate(all="ignore"):
        own, trusted = (
            (_eigenvalues(solution.spread[:, -1]), True) if forced else _free(problem, solution)
        )
        values = np.concatenate([own, _transverse(problem, orbit)]).astype(complex)
    for _ in range(min(len(face.field.totals), len(values))):
        values = np.delete(values, np.argmin(np.abs(values - np.exp(-RESTORING * orbit.period))))
    values = values[np.lexsort((-values.imag, -np.abs(values)))]
    states = face.state(np.concatenate(orbit.z).T).T
    low, high = face.state(orbit.extremes().T).T
    p = problem.parameters(orbit)
    return Cycle(face.present, p, orbit.period, states, low, high, values, trusted)


def monodromy(transfers: Array) -> Array:
    return np.nan_to_num(reduce(lambda total, step: step @ total, transfers), nan=1e300)


def _eigenvalues(transfers: Array) -> Array:
    return np.linalg.eigvals(np.clip(monodromy(transfers), -1e150, 1e150))


def _integral(orbit: Orbit, values: Array) -> Array:
    return np.tensordot(orbit.weights, values, 2) * orbit.period


def _free(problem: Problem, solution: Solution) -> tuple[Array, bool]:
    """In the plane, Liouville's formula. Else the flow's direction is projected out."""
    orbit = solution.orbit
    if problem.face.size == 2:
        trace = _integral(orbit, solution.matrices.trace(axis1=2, axis2=3))
        return np.exp(np.clip([trace], -700, 700)), True
    flow = problem.face.rates(orbit.z[:, 0].T, problem.parameters(orbit))[0].T
    frames = np.linalg.qr(flow[:, :, None], mode="complete")[0]
    turned = np.roll(frames, -1, axis=0).transpose(0, 2, 1) @ solution.spread[:, -1] @ frames
    return _eigenvalues(turned[:, 1:, 1:]), bool(abs(np.prod(turned[:, 0, 0]) - 1) < 0.01)


def _transverse(problem: Problem, orbit: Orbit) -> Array:
    """Those that say whether the absent species can invade."""
    face = problem.face
    if not len(face.absent):
        return np.empty(0)
    x, times = face.state(orbit.at_gauss.transpose(2, 0, 1)), orbit.gauss_times * orbit.period
    block = face.field.evaluate(x, problem.parameters(orbit), times)[1]
    block = block[..., face.absent[:, None], face.absent]
    if not (block * (1 - np.eye(len(face.absent)))).any():
        return np.exp(np.clip(_integral(orbit, block).diagonal(), -700, 700))
    from scipy.linalg import expm

    steps = block * (orbit.weights * orbit.period)[:, :, None, None]
    return _eigenvalues(expm(steps.reshape(-1, *block.shape[2:])))
