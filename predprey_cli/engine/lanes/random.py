"""Random numbers: one SFC64 stream a lane, and ziggurat normals.

SFC64 (Doty-Humphrey) is the generator that NumPy has under that name. A stream's four words
lie WIDTH apart, so that neighbouring lanes fill a vector.

The ziggurat (Marsaglia and Tsang, 2000) covers the normal density with 1,024 layers of equal
area. Half a random word makes a candidate: 10 bits pick the layer, one the sign, and 21 the
place in the layer. All but 0.4% of candidates lie wholly under the curve, and cost one product.
"""

import math

import numpy as np
from numpy import int64, uint64

from ..layout import WIDTH, WORDS_AHEAD
from .primitives import Pointer, at, called, inlined, retyped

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
# By layer and sign: what the place is multiplied by, and the first half word that is not inside.
SPACING = np.concatenate([EDGE[:-1], -EDGE[:-1]]) / 2**22
OUTSIDE = np.tile(np.floor(EDGE[1:] / EDGE[:-1] * 2**21) * 2**11, 2).astype(np.uint32)


State = tuple[uint64, uint64, uint64, uint64]


@inlined
def _load(stream: Pointer, j: int) -> State:
    return stream[j], stream[j + WIDTH], stream[j + 2 * WIDTH], stream[j + 3 * WIDTH]


@inlined
def _store(stream: Pointer, j: int, state: State) -> None:
    stream[j], stream[j + WIDTH], stream[j + 2 * WIDTH], stream[j + 3 * WIDTH] = state


@inlined
def _advanced(state: State) -> tuple[uint64, State]:
    a, b, c, count = state
    bits, turned = a + b + count, (c << uint64(24)) | (c >> uint64(40))
    return bits, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + bits, count + uint64(1))


@inlined
def next_bits(stream: Pointer, j: int) -> uint64:
    bits, state = _advanced(_load(stream, j))
    _store(stream, j, state)
    return bits


@called
def uniform(stream: Pointer, j: int) -> float:
    """The midpoint of one of 2^52 equal parts of (0, 1): never 0 or 1."""
    return (int64(next_bits(stream, j) >> uint64(12)) + 0.5) * 2.0**-52


@called
def exponential(stream: Pointer, j: int) -> float:
    return -math.log(uniform(stream, j))


@inlined
def _candidate(half: int) -> float:
    return ((half >> 10) | 1) * at(SPACING, 0)[half & (2 * LAYERS - 1)]


@inlined
def _is_outside(half: int) -> bool:
    return half >= at(OUTSIDE, 0)[half & (2 * LAYERS - 1)]


@called
def _settle(stream: Pointer, j: int, half: int) -> float:
    """The whole method, for a candidate that may lie in a wedge or in the tail."""
    while True:
        z, layer = _candidate(half), half & (LAYERS - 1)
        if abs(z) < EDGE[layer + 1]:
            return z
        while layer == 0:
            beyond = exponential(stream, j) / TAIL
            if 2.0 * exponential(stream, j) > beyond * beyond:
                return math.copysign(TAIL + beyond, z)
        low, high = HEIGHT[layer], HEIGHT[layer + 1]
        if low + uniform(stream, j) * (high - low) < math.exp(-0.5 * z * z):
            return z
        half = int64(next_bits(stream, j) >> uint64(32))


@called
def normal(stream: Pointer, j: int) -> float:
    return _settle(stream, j, int64(next_bits(stream, j) >> uint64(32)))


@inlined
def _while_inside(halves: Pointer, out: Pointer, j: int, lanes: int) -> int:
    """The hot loop. It stops at a lane that needs more, and so holds no call itself."""
    while j < lanes:
        first, second = int64(halves[2 * j]), int64(halves[2 * j + 1])
        out[j], out[j + WIDTH] = _candidate(first), _candidate(second)
        if _is_outside(first) or _is_outside(second):
            break
        j += 1
    return j


@called
def normals(stream: Pointer, out: Pointer, spare: Pointer, step: int, pairs: int, lanes: int) -> None:
    """Fill 2*pairs rows with independent standard normals. Steps must come in order, since
    WORDS_AHEAD spare rows carry unused words from one to the next."""
    words = retyped(spare, np.uint64)
    for pair in range(pairs):
        rows, ahead = at(out, 2 * pair * WIDTH), (step * pairs + pair) & (WORDS_AHEAD - 1)
        for j in range(lanes if ahead == 0 else 0):
            state = _load(stream, j)
            for row in range(WORDS_AHEAD):
                words[row * WIDTH + j], state = _advanced(state)
            _store(stream, j, state)
        halves = retyped(at(words, ahead * WIDTH), np.uint32)
        j = _while_inside(halves, rows, 0, lanes)
        while j < lanes:
            for side in range(2):
                rows[j + side * WIDTH] = _settle(stream, j, int64(halves[2 * j + side]))
            j = _while_inside(halves, rows, j + 1, lanes)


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
