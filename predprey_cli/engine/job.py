"""What is asked of the engine, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp

from ..model.printing import Array
from ..model.system import System
from .grid import Grid, echoes
from .layout import LOG_ZERO, LOG_ZERO_BELOW
from .schemes import Scheme

# Below this, products of densities underflow and a plain scheme's rates go wrong.
PLAIN_FLOOR = 1e-100
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True)
class Job:
    system: System
    scheme: Scheme
    end: float
    dt: float
    burn_in: float = 0.0
    save_every: float | None = None  # None saves the two ends only
    paths: int = 1
    seed: int = 0
    threshold: float = 0.0  # of extinction
    kept_paths: int = 0  # paths whose values are kept at every saved time
    samples: int = 0  # about how many states to keep from after burn_in
    halved: bool = False  # half the step, on the same Brownian paths and jumps
    # Paths may differ in their parameters, their start, and the stream that they draw from.
    swept: Mapping[sp.Symbol, Array] = field(default_factory=dict)
    starts: Array | None = None  # [state, path], with species as logarithms
    streams: Array | None = None

    @cached_property
    def grid(self) -> Grid:
        breaks = self.system.switches(self.end, self.dt)
        if self.scheme.multistage:
            breaks = np.append(breaks, echoes(np.append(breaks, 0.0), self.system.lags))
        return Grid(self.end, self.dt, breaks, self.halved)

    @cached_property
    def burn_step(self) -> int:
        grid = self.grid
        return min(int(grid.nearest(np.array(self.burn_in))), grid.steps - grid.split)

    @cached_property
    def window(self) -> float:
        """The length of time after burn_in."""
        return self.end - float(self.grid.times(np.array(self.burn_step)))

    @cached_property
    def saved_steps(self) -> Array:
        """Saving never alters the steps, so each saved time is the nearest one on the grid."""
        wanted = np.arange(0, self.end, max(self.save_every or self.end, self.dt))
        return np.unique(np.append(self.grid.nearest(wanted), self.grid.steps))

    @cached_property
    def samples_per_path(self) -> int:
        wanted = -(-self.samples // self.paths)
        return min(wanted, (self.grid.steps - self.burn_step) // self.grid.split)

    def weights(self, nodes: Array) -> Array:
        """Of the trapezoid rule from burn_in on. Under a first-order scheme, a long run gives
        weight to as few as every seventh node, which changes nothing that the scheme resolves."""
        grid, first = self.grid, self.burn_step
        affordable = min(
            7, self.window / self.dt / 1000, (self.system.period or np.inf) / self.dt / 50
        )
        stride = max(int(affordable), 1) * grid.split if self.scheme.order in (0.5, 1) else 1
        before = first + (nodes - first - 1) // stride * stride
        spans = grid.times(np.minimum(nodes + stride, grid.steps)) - grid.times(
            np.maximum(before, 0)
        )
        counted = (nodes > first) & ((nodes - before == stride) | (nodes == grid.steps))
        return np.where(counted, spans / 2, 0.0)

    def sample_steps(self, blocks: Array) -> Array:
        """Even spacing, shifted from block to block so that no season is favoured."""
        count, span = self.samples_per_path, self.grid.steps - self.burn_step
        offsets = np.arange(count) + (0.5 + _GOLDEN * blocks[:, None]) % 1
        return self.burn_step + 1 + (offsets * span / max(count, 1)).astype(np.int64)


@dataclass
class Ensemble:
    """Per-path arrays are [state, path]; a path that failed holds NaN in them."""

    times: Array
    logged: int  # the first so many states of `kept` are logarithms
    kept: Array  # [time, state, path]
    mean: Array  # [time, state], over every live path
    sd: Array
    samples: Array  # [state, sample]
    time_mean: Array
    time_variance: Array
    final: Array
    growth: Array  # slope of ln(density) after burn_in; NaN where it has none
    gone_at: Array  # when it first fell below the threshold, or NaN
    failures: list["Failure"]  # the first few
    failed: Array  # [path]

    @classmethod
    def empty(cls, job: Job, logged: int) -> "Ensemble":
        times, states = job.grid.times(job.saved_steps), len(job.system.model.states)
        by_time = np.full((2, len(times), states), np.nan)
        by_path = np.full((5, states, job.paths), np.nan)
        return cls(
            times=times,
            logged=logged,
            kept=np.empty(
                (len(times), states, 1 if job.scheme.method else min(job.kept_paths, job.paths))
            ),
            mean=by_time[0],
            sd=by_time[1],
            samples=np.empty((states, 0)),
            time_mean=by_path[0],
            time_variance=by_path[1],
            final=by_path[2],
            growth=by_path[3],
            gone_at=by_path[4],
            failures=[],
            failed=np.zeros(job.paths, bool),
        )

    def values(self, kept: Array) -> Array:
        """Densities, from something laid out as `kept` is."""
        if not self.logged:
            return kept
        values = np.empty_like(kept)
        values[:, self.logged :] = kept[:, self.logged :]
        np.exp(kept[:, : self.logged], out=values[:, : self.logged])
        return values


@dataclass(frozen=True)
class Failure:
    path: int
    time: float
    state: int
    value: float


def logarithm(x: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(np.log(x), LOG_ZERO)


def log_density(coordinate: Array, logged: bool) -> Array:
    """ln x where it can be trusted, and NaN elsewhere."""
    if logged:
        return np.where(coordinate > LOG_ZERO_BELOW, coordinate, np.nan)
    return np.log(np.where(coordinate > PLAIN_FLOOR, coordinate, np.nan))
