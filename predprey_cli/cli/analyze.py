"""predprey analyze"""

from typing import Annotated

import typer

import predprey_cli as predprey

from . import options
from .console import Summary, finish, number, progress, range_line, say, state, table

_HOLDS = {True: "holds", False: "fails", None: "undecided"}


def analyze(
    target: options.Target,
    threshold: Annotated[
        str | None, typer.Option(metavar="NAME", help="Find where this parameter flips an outcome.")
    ] = None,
    range: options.Range = None,
    settings: options.Set = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    out: options.Out = None,
    format: options.Format = "png",
    as_json: options.Json = False,
) -> None:
    """Say which species persist, with equilibria, invasion rates and the paper's theorems."""
    with progress():
        experiment = predprey.Experiment(target, options.overrides(settings, seed), threads=threads)
        result = experiment.analyze(
            threshold=threshold, range=range, out=out or experiment.default_out, format=format
        )
    finish(result, as_json, _show)


def _show(summary: Summary) -> None:
    say(summary["title"], bold=True)
    for name, case in summary["cases"].items():
        if len(summary["cases"]) > 1:
            say(f"\nCase {name}", bold=True)
        table(
            ["species", "outcome", "why"],
            [[s, _words(o), case["reason"][s]] for s, o in case["outcome"].items()],
        )
        table(
            ["when rare", "among", "growth rate", "method"],
            [_invasion(row, case["invasion"]) for row in case["invasion"]],
        )
        rows = [
            [state(e["state"]), e["stability"], _roots(e["eigenvalues"])]
            for e in case["equilibria"]
        ]
        rows += [
            [_orbit(c), c["stability"], "multipliers " + _roots(c["multipliers"])]
            for c in case["periodic_orbits"]
        ]
        table(
            ["equilibria and orbits" + " without noise" * case["noise"], "", "leading eigenvalues"],
            rows,
        )
        conditions = [_condition(c) for c in case["conditions"] if c["applies"]]
        table(["theorem", "", "condition", "if it holds"], conditions)
        if "threshold" in case:
            _thresholds(case["threshold"])


def _words(outcome: str) -> str:
    return outcome.replace("_", " ")


def _invasion(row: Summary, rows: list[Summary]) -> list[str]:
    among = ", ".join(row["residents"]) or "nobody"
    if sum((r["species"], r["residents"]) == (row["species"], row["residents"]) for r in rows) > 1:
        among = (
            state({k: row["state"][k] for k in row["residents"]}, 4)
            if row["state"]
            else f"{among}, fluctuating"
        )
    rate = "not finite" if row["rate"] is None else number(row["rate"], row["se"], 5)
    return [row["species"], among, rate, row["method"]]


def _roots(roots: list[list[float]]) -> str:
    shown = [
        "over " * (re >= 1e300) + number(re) + (f" ± {im:.4g}i" if im else "")
        for re, im in roots
        if re is not None and im >= 0
    ]
    return ", ".join(shown[:3]) or "none: the equations have no derivative here"


def _orbit(cycle: Summary) -> str:
    spans = (
        f"{name} {number(low)} to {number(cycle['max'][name])}"
        for name, low in cycle["min"].items()
        if cycle["max"][name]
    )
    return f"period {number(cycle['period'], digits=6)}: {', '.join(spans)}"


def _condition(found: Summary) -> list[str]:
    sides = ", ".join(
        f"{number(i['left'])} {i['sign']} {number(i['right'])}" for i in found["inequalities"]
    )
    bounds = "; ".join(f"{what} {number(value)}" for what, value in found["bounds"].items())
    conclusion = found["concludes"] + (f" ({bounds})" if bounds and found["holds"] else "")
    return [found["source"], _HOLDS[found["holds"]], sides or "none", conclusion]


def _thresholds(found: Summary) -> None:
    say("\nSearched " + range_line(found["parameter"], found["range"], found["range_from"]))
    rows = [
        [
            f["species"],
            number(f["value"], f["error"], 7),
            _words(f["below"]),
            _words(f["above"]),
            f["method"],
        ]
        for f in found["flips"]
    ]
    table(["species", f"flips at {found['parameter']}", "below", "above", "method"], rows)
    if not rows:
        say("No decided outcome flips in this range.")
