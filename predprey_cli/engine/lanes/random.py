"""Random numbers: one xoshiro256++ stream a lane (Blackman and Vigna), and ziggurat normals.

A stream's four words lie WIDTH apart, so that neighbouring lanes fill a vector.

The ziggurat (Marsaglia and Tsang, 2000) covers the normal density with 1,024 layers of equal
area. Half a random word makes a candidate: ten bits pick the layer and the other 22 the place
in it. All but 0.4% of candidates lie wholly under the curve and cost one multiplication.
"""

import math

import numpy as np
from numpy import int32, int64, uint64

from ..layout import WIDTH
from .maths import ONE_BITS
from .primitives import Pointer, at, called, from_bits, inlined, to_bits

LAYERS = 1024
TAIL = 4.038849846109504  # where the tail starts, such that the top layer closes at 0


def layer_edges() -> list[float]:
    height = math.exp(-(TAIL**2) / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    edges = [area / height, TAIL]
    for _ in range(LAYERS - 2):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return [*edges, 0.0]


EDGE = np.array(layer_edges())
HEIGHT = np.exp(-(EDGE**2) / 2)
SPACING = EDGE[:-1] / 2**22
INSIDE = np.floor(EDGE[1:] / SPACING).astype(np.int64)


@inlined
def next_bits(stream: Pointer, j: int) -> uint64:
    a, b, c, d = stream[j], stream[j + WIDTH], stream[j + 2 * WIDTH], stream[j + 3 * WIDTH]
    total = a + d
    c ^= a
    d ^= b
    stream[j] = a ^ d
    stream[j + WIDTH] = b ^ c
    stream[j + 2 * WIDTH] = c ^ (b << uint64(17))
    stream[j + 3 * WIDTH] = (d << uint64(45)) | (d >> uint64(19))
    return ((total << uint64(23)) | (total >> uint64(41))) + a


@called
def uniform(stream: Pointer, j: int) -> float:
    """The midpoint of one of 2^52 equal parts of (0, 1): never 0 or 1."""
    return from_bits((next_bits(stream, j) >> uint64(12)) | ONE_BITS) - (1.0 - 2.0**-53)


@called
def exponential(stream: Pointer, j: int) -> float:
    return -math.log(uniform(stream, j))


@inlined
def _candidate(bits: uint64) -> tuple[uint64, int64]:
    """A layer, and an odd place within +-2^22, from the low half of a word."""
    return bits & uint64(LAYERS - 1), (int64(int32(bits)) >> 9) | 1


@called
def _settle(stream: Pointer, j: int, bits: uint64) -> float:
    """The whole method, for a candidate that may lie in a wedge or in the tail."""
    while True:
        layer, place = _candidate(bits)
        z = place * SPACING[layer]
        if abs(z) < EDGE[layer + uint64(1)]:
            return z
        while layer == 0:
            beyond = exponential(stream, j) / TAIL
            if 2.0 * exponential(stream, j) > beyond * beyond:
                return math.copysign(TAIL + beyond, z)
        low, high = HEIGHT[layer], HEIGHT[layer + uint64(1)]
        if low + uniform(stream, j) * (high - low) < math.exp(-0.5 * z * z):
            return z
        bits = next_bits(stream, j)


@inlined
def _normal_from(stream: Pointer, j: int, bits: uint64) -> float:
    layer, place = _candidate(bits)
    if abs(place) < INSIDE[layer]:
        return place * SPACING[layer]
    return _settle(stream, j, bits)


@called
def normal(stream: Pointer, j: int) -> float:
    return _settle(stream, j, next_bits(stream, j))


@called
def normals(stream: Pointer, out: Pointer, pairs: int, lanes: int) -> None:
    """Fill 2*pairs rows with independent standard normals."""
    for pair in range(pairs):
        rows = at(out, 2 * pair * WIDTH)
        for j in range(lanes):
            rows[j] = from_bits(next_bits(stream, j))
        for j in range(lanes):
            bits = to_bits(rows[j])
            rows[j] = _normal_from(stream, j, bits)
            rows[j + WIDTH] = _normal_from(stream, j, bits >> uint64(32))


@called
def halve(rows: Pointer, size: int, second: bool) -> None:
    """The normals of one half of a step, on the Brownian path of the whole step.

    `rows` holds the whole step's normals z, then as many independent ones b. The halves
    are (z + b)/sqrt(2) and (z - b)/sqrt(2); the second waits in the place of b.
    """
    for j in range(size):
        z, b = rows[j], rows[j + size]
        rows[j] = b if second else (z + b) * math.sqrt(0.5)
        rows[j + size] = (z - b) * math.sqrt(0.5)
