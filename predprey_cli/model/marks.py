"""Quadrature over the law of a jump's mark."""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from .model import MARK, Mark
from .printing import Array, evaluate

_NORMAL_REACH = 9.0  # beyond it lies a probability of 2e-19


@cache
def _rule(law: str) -> tuple[Array, Array]:
    """Many small Gauss panels, so that a kink in the size costs little accuracy."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    panels = 500
    points = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    weights = np.tile(weights, panels)
    if law == "normal":
        points = _NORMAL_REACH * (2 * points - 1)
        weights = weights * np.exp(-(points**2) / 2)
    return points, weights / weights.sum()


def mark_from(mark: Mark, standard: sp.Expr) -> sp.Expr:
    """The mark, from a standard normal or a uniform number on (0, 1)."""
    return mark.a + standard * (mark.b if mark.law == "normal" else mark.b - mark.a)


def across_marks(of: sp.Expr, mark: Mark, values: dict[sp.Symbol, Any]) -> Array:
    """An expression at every quadrature node, along a new last axis."""
    of = of.xreplace({MARK: mark_from(mark, MARK)})
    used = {s: np.asarray(v)[..., None] for s, v in values.items() if s in of.free_symbols}
    return evaluate([of], used | {MARK: _rule(mark.law)[0]})[0]


def mean_over_marks(of: sp.Expr, mark: Mark, values: dict[sp.Symbol, Any]) -> Any:
    return (across_marks(of, mark, values) * _rule(mark.law)[1]).sum(axis=-1)
