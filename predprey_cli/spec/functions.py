"""The functions that an expression may call, as SymPy objects.

SymPy's own Max, Abs and Heaviside try to prove inequalities as they are built, which is
slow, and differentiate to DiracDelta. These stand-ins have plain one-sided derivatives.
Its tanh expands its argument to learn whether it is real, which can take for ever.
Each class is named after the numerical function that generated code calls for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import sympy as sp

TIME = sp.Symbol("t")


class step(sp.Function):
    @classmethod
    def eval(cls, x: sp.Expr) -> Any:
        return sp.Integer(int(bool(x >= 0))) if x.is_Number and x is not sp.nan else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class fabs(sp.Function):
    @classmethod
    def eval(cls, x: sp.Expr) -> Any:
        return abs(x) if x.is_Number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 * step(self.args[0]) - 1


class tanh(sp.Function):
    @classmethod
    def eval(cls, x: sp.Expr) -> Any:
        return x if x == 0 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 - self**2


class fmax(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> Any:
        return max(a, b) if a.is_Rational and b.is_Rational else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        first = step(self.args[0] - self.args[1])
        return first if argindex == 1 else 1 - first


class fmin(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> Any:
        return min(a, b) if a.is_Rational and b.is_Rational else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        first = step(self.args[1] - self.args[0])
        return first if argindex == 1 else 1 - first


class mod(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> Any:
        return a if a == 0 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        a, b = self.args
        return sp.S.One if argindex == 1 else (self - a) / b


class delayed(sp.Function):
    """delayed(x, lag) is x(t - lag)."""


@dataclass(frozen=True)
class Function:
    build: Callable[..., sp.Expr]
    fold: Callable[..., float] | None = None  # its value when every argument is a number
    fewest: int = 1
    most: int = 1


BUILT_IN = {
    "sin": Function(sp.sin, math.sin),
    "cos": Function(sp.cos, math.cos),
    "tan": Function(sp.tan, math.tan),
    "tanh": Function(tanh, math.tanh),
    "exp": Function(sp.exp, math.exp),
    "log": Function(sp.log, math.log),
    "ln": Function(sp.log, math.log),
    "sqrt": Function(sp.sqrt, math.sqrt),
    "abs": Function(fabs, abs),
    "step": Function(step, lambda x: float(x >= 0)),
    "min": Function(lambda *args: reduce(fmin, args), min, 2, 20),
    "max": Function(lambda *args: reduce(fmax, args), max, 2, 20),
    "mod": Function(mod, lambda a, b: a % b, 2, 2),
}

# Functions of other languages, for which the nearest name above would be another function.
SPELLED_OUT = {
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "log1p": "log(1 + x)",
    "expm1": "(exp(x) - 1)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "sign": "(step(x) - step(-x))",
    "floor": "(x - mod(x, 1))",
    "heaviside": "step(x), which is 1 at x = 0",
    **dict.fromkeys(("pow", "power"), "x^p"),
}
LACKING = ("asin", "acos", "atan", "atan2", "atanh", "arcsin", "arccos", "arctan", "sind", "cosd")
