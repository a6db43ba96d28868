"""A model's equations for people to read, as text or as LaTeX."""

import sympy as sp

from ..spec.functions import TIME, delayed, fabs, fmax, fmin
from ..spec.parser import Scope, parse
from .build import scope_of
from .model import Model


def _noises(model: Model, name: str) -> dict[str, str]:
    given = model.file.diffusion.get(name, {})
    return given if isinstance(given, dict) else {f"W_{name}": given}


def text_equations(model: Model) -> str:
    file, lines = model.file, []
    for name in model.names:
        terms = [
            f"({g}) {'o ' * model.stratonovich}d{motion}"
            for motion, g in _noises(model, name).items()
        ]
        terms += [
            f"({j.size[name]})*{name} dN{k}" for k, j in enumerate(file.jumps, 1) if name in j.size
        ]
        drift = file.drift[name]
        lines.append(
            " + ".join([f"d{name} = ({drift}) dt", *terms]) if terms else f"d{name}/dt = {drift}"
        )
    lines += [f"where {name} = {text}" for name, text in file.definitions.items()]
    for k, jump in enumerate(file.jumps, 1):
        mark = f", with mark ~ {jump.mark}" if jump.mark else ""
        kind = "compensated " * jump.compensated
        lines.append(f"where N{k} is a {kind}Poisson process of rate {jump.rate}{mark}")
    return "\n".join(lines)


class _Latex:
    def __init__(self, model: Model) -> None:
        file = model.file
        names = scope_of(
            file.species, file.variables, file.all_parameters, file.definitions, {"mark": ""}
        )
        self.scope = Scope(names | {"t": TIME}, model.names)
        words = (
            s
            for s in names.values()
            if s.name.isalpha() and len(s.name) > 1 and sp.latex(s)[0] != "\\"
        )
        self.names = {symbol: rf"\mathrm{{{symbol}}}" for symbol in words}

    def __call__(self, text: str, as_factor: bool = False) -> str:
        e = parse(text, self.scope)
        e = e.replace(delayed, lambda x, lag: sp.Function(x.name)(TIME - lag)).replace(fabs, sp.Abs)
        e = e.replace(fmax, sp.Function("max")).replace(fmin, sp.Function("min"))
        decimals = {r: sp.Float(r) for r in e.atoms(sp.Rational) if r.q > 4 and 10**12 % r.q == 0}
        printed = sp.latex(e.xreplace(decimals), symbol_names=self.names)
        return (
            rf"\left({printed}\right)" if as_factor and (e.is_Add or printed[0] == "-") else printed
        )


def latex_equations(model: Model) -> str:
    file, latex, lines = model.file, _Latex(model), []
    for name in model.names:
        x, product = latex(name), r"\circ " if model.stratonovich else r"\,"
        terms = [
            f"{latex(g, True)}{product}d{sp.latex(sp.Symbol(w))}"
            for w, g in _noises(model, name).items()
        ]
        for k, jump in enumerate(file.jumps, 1):
            process = r"\tilde{N}" if jump.compensated else "N"
            terms += (
                [rf"{latex(jump.size[name], True)} {x}\,d{process}_{{{k}}}"]
                if name in jump.size
                else []
            )
        noisy = " + ".join([rf"d{x} &= {latex(file.drift[name], True)}\,dt", *terms])
        lines.append(noisy if terms else rf"\frac{{d{x}}}{{dt}} &= {latex(file.drift[name])}")
    lines += [f"{latex(name)} &= {latex(text)}" for name, text in file.definitions.items()]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
