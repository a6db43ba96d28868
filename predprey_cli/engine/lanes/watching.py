"""What a kernel does after each step: running sums, events, and saved values."""

import math

from numba import njit

from ..layout import (
    FAILED_AT,
    FAILED_VALUE,
    FLOOR,
    GONE_AT,
    LARGEST,
    REFERENCE,
    SQUARES,
    STATE_ROWS,
    SUM,
    WIDTH,
)
from .primitives import OPTIONS, Pointer, at, called, fma, where


@called
def accumulate(state: Pointer, lanes: int, weight: float) -> bool:
    """Adds a state to its time averages, and says whether any live lane left its bounds."""
    events = 0
    for j in range(lanes):
        x, floor = state[j], state[FLOOR * WIDTH + j]
        change = x - state[REFERENCE * WIDTH + j]
        weighted = weight * change
        state[SUM * WIDTH + j] += weighted
        state[SQUARES * WIDTH + j] = fma(weighted, change, state[SQUARES * WIDTH + j])
        events += (floor == floor) & (not (x >= floor) & (x <= LARGEST))
    return events > 0


@called
def note_events(work: Pointer, i: int, states: int, lanes: int, t: float) -> None:
    """Records an extinction, or retires a path that overflowed or went below 0."""
    state = at(work, i * STATE_ROWS * WIDTH)
    for j in range(lanes):
        x, floor = state[j], state[FLOOR * WIDTH + j]
        if floor != floor or floor <= x <= LARGEST:
            continue
        if 0.0 <= x < floor:
            state[GONE_AT * WIDTH + j] = t
            state[FLOOR * WIDTH + j] = 0.0
        else:
            state[FAILED_AT * WIDTH + j] = t
            state[FAILED_VALUE * WIDTH + j] = x
            for other in range(states):
                work[(other * STATE_ROWS + FLOOR) * WIDTH + j] = math.nan


# Reassociation lets the sums run in vectors. Their order is still fixed on one machine.
@njit(no_cpython_wrapper=True, fastmath={"reassoc"}, **OPTIONS)
def summarise(state: Pointer, lanes: int, out: Pointer) -> None:
    """The count, mean and summed squared deviation of a block's live lanes."""
    count = total = squares = 0.0
    for j in range(lanes):
        live = state[FLOOR * WIDTH + j] <= LARGEST
        count += where(live, 1.0, 0.0)
        total += where(live, state[j], 0.0)
    mean = total / max(count, 1.0)
    for j in range(lanes):
        deviation = where(state[FLOOR * WIDTH + j] <= LARGEST, state[j] - mean, 0.0)
        squares += deviation * deviation
    out[0], out[1], out[2] = count, mean, squares


@called
def copy(source: Pointer, target: Pointer, lanes: int) -> None:
    for j in range(lanes):
        target[j] = source[j]


@called
def any_negative(row: Pointer, lanes: int) -> bool:
    found = 0
    for j in range(lanes):
        found += row[j] < 0.0
    return found > 0
