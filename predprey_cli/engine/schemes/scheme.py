"""What every scheme declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from ..writer import Writer

WHITE_NOISE = "white noise"
ADDITIVE_NOISE = "noise that does not vanish with a species"
JUMPS = "jumps"
REDRAWN = "parameters with white_noise"
DELAYS = "delays"
SHORT_DELAYS = "a delay shorter than time.dt"

EVERYTHING = frozenset({WHITE_NOISE, ADDITIVE_NOISE, JUMPS, REDRAWN, DELAYS, SHORT_DELAYS})


@dataclass(frozen=True)
class Scheme:
    name: str
    summary: str
    order: float  # strong order; 0 for an adaptive solver
    supports: frozenset[str]
    positive: bool = False  # species are advanced as logarithms
    multistage: bool = False  # it looks inside the step, so the past is interpolated by cubics
    write: Callable[[Writer], None] | None = None  # the step of a kernel, or else
    method: str | None = None  # SciPy's name for it
