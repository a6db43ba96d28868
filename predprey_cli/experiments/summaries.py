"""The summaries that `--json` prints and summary.json holds."""

import math
import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from ..analysis.conditions import Finding
from ..analysis.diagram import Diagram
from ..analysis.faces import MOST_SPECIES
from ..analysis.floquet import Cycle
from ..analysis.outcomes import beyond_theory
from ..analysis.threshold import Threshold
from ..model.printing import Array
from ..spec.parser import parse_number
from ..version import FORMAT, __version__
from .cautions import about_the_model
from .claims import Judgement
from .experiment import Case, Experiment
from .results import CaseResults, Results
from .sweep import Sweep

Summary = dict[str, Any]


def strict(value: Any) -> Any:
    """Plain JSON data: what is not a finite number becomes null."""
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if isinstance(value, np.generic):
        return strict(value.item())
    if isinstance(value, complex):
        return strict([value.real, value.imag])
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if isinstance(value, str) else value


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numba", "numpy", "scipy", "sympy")}
    return {"predprey": __version__, "python": platform.python_version(), **libraries}


def _settings(case: Case) -> Summary:
    return {
        "seed": case.seed,
        "scheme": case.scheme.name,
        "dt": case.settings.time.dt,
        "paths": case.paths,
        "extinction_threshold": case.settings.extinction_threshold,
    }


def summary(command: str, experiment: Experiment, case: Case, body: Summary) -> Summary:
    provenance = {
        "versions": versions(),
        **_settings(case),
        "model": experiment.model.file.name or experiment.name,
        "model_hash": experiment.model_hash,
    }
    head = {"format": FORMAT, "command": command, "name": experiment.name, "title": experiment.title}
    return dict(strict(head | {"provenance": provenance} | body))


def _by_case(results: Results, notes: dict[str, list[str]]) -> list[str]:
    return [f"case '{name}': {note}" for name in results for note in notes[name]]


def run_summary(results: Results, judgements: list[Judgement], check_step: bool) -> Summary:
    cases = {}
    for name, one in results.items():
        names, ensemble = one.system.model.names, one.ensemble
        failures = [{"path": f.path, "time": f.time, "species": names[f.state]} for f in ensemble.failures]
        cases[name] = _settings(one.case) | {
            "end": one.job.end,
            "burn_in": one.job.end - one.job.window,
            "failed_paths": int(ensemble.failed.sum()),
            "failures": failures,
            "species": one.statistics,
            **({"check_step": one.step_check} if check_step else {}),
        }
    warnings = _by_case(results, {name: r.cautions + r.diagram_notes() for name, r in results.items()})
    experiment = next(iter(results.values())).experiment
    body = {"cases": cases, "claims": [_claim(j) for j in judgements], "warnings": warnings}
    return summary("run", experiment, experiment.first, body)


def _claim(judgement: Judgement) -> Summary:
    claim = judgement.claim
    statement = claim.says or "; ".join(claim.check) or str(claim.value)
    return {
        "id": claim.id,
        "says": statement,
        "paper": statement if claim.paper is None else parse_number(claim.paper),
        "printed": claim.paper,
        "computed": judgement.shown if claim.paper is None else judgement.value,
        "se": judgement.se,
        "shown": judgement.shown,
        "verdict": judgement.verdict,
        "expected": claim.expect,
        "rests_on": claim.rests_on,
        "note": claim.note,
    }


def _named(names: list[str], values: Array) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def analysis_of(one: CaseResults) -> Summary:
    model, boundary = one.system.model, one.boundary
    names, species = model.names, model.names[: len(model.species)]
    equilibria = [
        {
            "state": _named(names, e.state),
            "stable": None if e.spectrum.stability == "singular" else e.spectrum.stability == "stable",
            "stability": e.spectrum.stability,
            "eigenvalues": e.spectrum.roots,
            "isolated": e.isolated,
        }
        for e in one.equilibria
    ]
    laws = [] if beyond_theory(boundary) else [law for face in boundary.faces if len(face) < len(species) for law in boundary.on(face)]
    invasion = [
        {
            "species": names[i],
            "residents": [names[j] for j in law.present],
            "rate": rate.value,
            "se": rate.se,
            "method": rate.method,
            "law": law.kind,
            "state": None if law.state is None else _named(names, law.state),
        }
        for law in laws
        for i, rate in sorted(law.rates.items())
    ]
    fates = dict(zip(species, one.outcomes, strict=True))
    return {
        "noise": one.system.has_noise,
        "period": one.system.period,
        "equilibria": equilibria,
        "periodic_orbits": [_cycle(names, cycle) for cycle in one.cycles],
        "invasion": invasion,
        "outcome": {name: outcome.fate for name, outcome in fates.items()},
        "reason": {name: outcome.reason for name, outcome in fates.items()},
        "extinction_rate": {name: outcome.rate for name, outcome in fates.items()},
        "conditions": [_finding(one.values.finding(name)) for name in model.file.conditions],
        "quantities": {str(name): one.values.number(name) for name in one.experiment.theorems.quantities},
    }


def analysis_warnings(results: Results) -> list[str]:
    notes: dict[str, list[str]] = {name: [] for name in results}
    for name, one in results.items():
        checks = {
            "some equilibria lie on a line of equilibria; one point of each line is listed": not all(e.isolated for e in one.equilibria),
            "the delay is so long that unstable roots of high frequency may be missed": not all(e.spectrum.complete for e in one.equilibria),
            "the equations conserve a total, so equilibria are those with the initial total": bool(one.field.totals),
            "periodic orbits are not computed under both seasons and delay": bool(one.field.delays and one.field.system.forcing),
            "with so many species, only the smallest and largest communities were searched": one.field.species > MOST_SPECIES,
        }
        notes[name] = [note for note, applies in checks.items() if applies]
    return _by_case(results, notes)


def _cycle(names: list[str], cycle: Cycle) -> Summary:
    return {
        "period": cycle.period,
        "state": _named(names, cycle.start),
        "min": _named(names, cycle.low),
        "max": _named(names, cycle.high),
        "multipliers": cycle.multipliers,
        "stable": cycle.stability == "stable",
        "stability": cycle.stability,
    }


def _finding(finding: Finding) -> Summary:
    condition = finding.condition
    return {
        "id": finding.id,
        "source": condition.source or finding.id,
        "applies": not finding.skipped,
        "skipped": finding.skipped or None,
        "holds": finding.holds,
        "concludes": condition.concludes,
        "inequalities": [vars(i) | {"holds": i.holds} for i in finding.inequalities],
        "bounds": finding.bounds,
        "note": condition.note,
    }


def threshold_summary(names: list[str], threshold: Threshold) -> Summary:
    return vars(threshold) | {"species": names[threshold.species]}


def sweep_summary(experiment: Experiment, plan: Sweep, table: dict[str, Array], more: Summary) -> Summary:
    failed, warnings = table["failed_paths"], about_the_model(plan.case.job(scheme=plan.scheme))
    if failed.any():
        first = ", ".join(f"{a.name} = {table[a.name][np.argmax(failed > 0)]:g}" for a in plan.axes)
        cause = f"paths failed at {np.count_nonzero(failed)} points, first at {first}"
        warnings.append(f"{cause}, and are left out there. `predprey run --set` at that point says why.")
    extremes = {
        name: {key: [f.reduce(table[f"{name}_{key}"]) for f in (np.fmin, np.fmax)] for key in ("mean", "extinct_fraction")}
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


def diagram_summary(names: list[str], diagram: Diagram) -> Summary:
    free = list(diagram.ranges)

    def listed(present: tuple[int, ...]) -> list[str]:
        return [names[i] for i in present]

    def extent(p: Array) -> Summary:
        return {"from": _named(free, p[0]), "to": _named(free, p[-1])}

    points = [
        {"type": point.kind, "parameters": _named(free, point.p), "state": _named(names, point.state)}
        | {k: _named(names, v) if isinstance(v, np.ndarray) else v for k, v in point.details.items()}
        for point in diagram.points
    ]
    families = [
        {"species": listed(f.cycles[0].present), **extent(np.array([c.p for c in f.cycles])), "end": f.end, "method": "continuation"}
        for f in diagram.families
    ]
    swings = [{**extent(np.array([s.p for s in e])), "method": "simulation"} for e in diagram.envelopes]
    return {
        "ranges": diagram.ranges,
        "points": points,
        "branches": [{"species": listed(b.present), **extent(b.p), "ends": b.ends} for b in diagram.branches],
        "cycles": families + swings,
        "curves": [{"type": c.kind, "species": listed(c.present), **extent(c.p)} for c in diagram.loci],
        "regions": diagram.regions.labels if diagram.regions else [],
        "warnings": diagram.notes,
    }
