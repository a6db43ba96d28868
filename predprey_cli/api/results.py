"""What the methods of an experiment return."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Result:
    """`summary` is what `--json` prints, and `files` what was written, if `out` was given."""

    summary: dict[str, Any]
    files: list[Path]


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """One case of a run. Each dictionary is keyed by species or variable."""

    t: Floats
    """The saved times."""
    paths: dict[str, Floats]
    """[path, time], for as many paths as `output.paths` or `output.band_paths` asks."""
    mean: dict[str, Floats]
    """[time], over every path."""
    sd: dict[str, Floats]
    final: dict[str, Floats]
    """[path], for every path; NaN where one failed."""
    samples: dict[str, Floats]
    """States from after burn_in: what the histograms count."""


@dataclass(frozen=True, kw_only=True)
class RunResult(Result):
    cases: dict[str, Simulation]


@dataclass(frozen=True, kw_only=True)
class TableResult(Result):
    tables: dict[str, dict[str, NDArray[Any]]]
    """The columns of each CSV file, by the file's name without `.csv`."""
