"""Runge-Kutta of order 4 that keeps species positive, in its inner stages too.

x' = x a + G is solved as x = e^A (x0 + B) with A' = a and B' = e^-A G. The classical method
has no negative coefficient, so B >= 0 wherever G >= 0. x0 may be 0.
"""

import sympy as sp

from ...model.per_capita import per_capita
from ..writer import STEP, Writer
from .log_euler import absorbing
from .rk4 import STAGES, WEIGHTS, weighted
from .scheme import DELAYS, Scheme


class _Track:
    """One state through the stages of a step."""

    def __init__(self, writer: Writer, i: int) -> None:
        self.writer, self.i, self.start = writer, i, writer.coordinate(i)
        rate, self.sources = writer.model.drift[i], []
        if writer.is_logged(i):
            parts = per_capita(rate, writer.model.states[i])
            rate, self.sources = parts.rate, writer.rare.by_scale(parts.source)
        self.change = STEP * writer.rare.safe(rate)
        self.exponent = "0.0"  # A at the present stage
        self.rates: list[str] = []  # h A' at each stage so far
        self.gains: list[list[tuple[str, str]]] = []  # h B' at each, as terms m*exp(s)
        self.slopes: list[str] = []

    def expressions(self) -> list[sp.Expr]:
        return [self.change, *(e for m, s in self.sources for e in (STEP * m, s))]

    def take(self, values: list[str]) -> None:
        rate, terms = values[0], list(zip(values[1::2], values[2::2], strict=True))
        self.rates.append(rate)
        self.gains.append([(m, self.writer.let(f"{s} - {self.exponent}")) for m, s in terms])
        now = self.writer.coordinate(self.i)
        self.slopes.append(" + ".join([rate, *(f"{m}*exp({s} - {now})" for m, s in terms)]))

    def moved(self, exponent: str, shares: list[tuple[float, int]]) -> str:
        """The coordinate, given A and the shares of the stages in B."""
        self.exponent, total = self.writer.let(exponent), self.start
        for term in range(len(self.sources)):
            for share, stage in shares:
                m, s = self.gains[stage][term]
                total = self.writer.let(f"gain({total}, {share}*{m}, {s})")
        new = f"{total} + {self.exponent}"
        if self.writer.is_logged(self.i) and self.change.has(*self.writer.logs.values()):
            new = absorbing(total, new)
        return self.writer.let(new)

    def finish(self) -> None:
        end = self.moved(weighted(self.rates), list(zip(WEIGHTS, range(4), strict=True)))
        self.writer.store(self.i, end)
        ends = [self.slopes[0], self.slopes[-1]]
        if self.writer.is_logged(self.i):  # ln x has no usable slope as x leaves or reaches 0
            ends = [f"where(abs({s}) < 4.0, {s}, 0.0)" for s in map(self.writer.let, ends)]
        self.writer.store_slopes(self.i, *ends)


def write(writer: Writer) -> None:
    tracks = [_Track(writer, i) for i in range(len(writer.model.states))]
    for n, stage in enumerate(STAGES):
        for track, x in zip(tracks if n else [], writer.model.states, strict=False):
            writer.place(x, track.moved(f"{stage}*{track.rates[-1]}", [(stage, n - 1)]))
        writer.look_back(stage)
        wanted = [track.expressions() for track in tracks]
        values = iter(writer.values([e for group in wanted for e in group], stage))
        for track, group in zip(tracks, wanted, strict=True):
            track.take([next(values) for _ in group])
    for track in tracks:
        track.finish()


SCHEME = Scheme(
    "log_rk4",
    "Runge-Kutta for ln(density)",
    4,
    frozenset({DELAYS}),
    positive=True,
    multistage=True,
    write=write,
)
