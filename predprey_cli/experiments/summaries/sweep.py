"""The summary of `sweep`."""

import numpy as np

from ...model.printing import Array
from ..cautions import about_the_model
from ..experiment import Experiment
from ..sweep import Sweep
from .common import Summary, summary


def sweep_summary(
    experiment: Experiment, plan: Sweep, table: dict[str, Array], more: Summary
) -> Summary:
    failed, warnings = table["failed_paths"], about_the_model(plan.case.job(scheme=plan.scheme))
    if failed.any():
        first = ", ".join(f"{a.name} = {table[a.name][np.argmax(failed > 0)]:g}" for a in plan.axes)
        cause = f"paths failed at {np.count_nonzero(failed)} points, first at {first}"
        warnings.append(
            f"{cause}, and are left out there. `predprey run --set` at that point says why."
        )
    extremes = {
        name: {
            key: [f.reduce(table[f"{name}_{key}"]) for f in (np.fmin, np.fmax)]
            for key in ("mean", "extinct_fraction")
        }
        for name in experiment.model.names
    }
    body = {
        "case": plan.case.name,
        "grid": {axis.name: axis.values for axis in plan.axes},
        "points": len(plan.points),
        "chunks": len(plan.chunks),
        "failed_paths": failed.sum(),
        "extremes": extremes,
        "warnings": warnings,
    }
    found = summary("sweep", experiment, plan.case, body | more)
    found["provenance"] |= {"scheme": plan.scheme.name, "paths": plan.paths}
    return found
