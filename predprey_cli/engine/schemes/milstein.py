"""Euler's step plus the sum over k, l of (L_k g_l)(dW_k dW_l - [k = l] h)/2.

L_k is the derivative along the k-th noise. Lévy areas and the terms that a delay inside
the diffusion would add are left out, so the order is 1 where the noises commute and the
diffusion has no delay, and 1/2 elsewhere.
"""

from itertools import product

import sympy as sp

from ..writer import STEP, Writer
from .euler_maruyama import advance_plainly
from .scheme import EVERYTHING, REDRAWN, Scheme


def write(writer: Writer) -> None:
    model, z = writer.model, writer.normals
    pairs = list(product(range(len(model.motions)), repeat=2))
    corrections = [
        sp.Add(*(STEP / 2 * model.along(k, g[m]) * (z[k] * z[m] - int(k == m)) for k, m in pairs))
        for g in model.diffusion
    ]
    advance_plainly(writer, corrections)


SCHEME = Scheme("milstein", "Milstein", 1.0, EVERYTHING - {REDRAWN}, write=write)
