"""Weighted transducers in flat arrays, and the operations that build a search graph.

A general toolkit would compose, determinise and minimise. Here every composition replaces a label
by a few short sequences, so a prefix tree at each state is already deterministic, and the whole
graph takes seconds. A path's cost, the sum of its arcs', is never changed.
"""

from typing import NamedTuple

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel

NONE = -1
"""The label or word of an arc that has none."""

START, FINAL = 0, 1
"""The first two states of every transducer. No arc leaves the final one."""

LABEL, WORD, TARGET = range(3)


class Transducer(NamedTuple):
    """The arcs that leave state `s` are `offsets[s]:offsets[s + 1]`."""

    offsets: Ints
    arcs: Ints
    """(arcs, 3) int32: the label, word and target."""
    costs: Floats

    @classmethod
    def of(cls, states: int, sources: Ints, arcs: Ints, costs: Floats) -> "Transducer":
        """Return the transducer with these arcs, given in any order."""
        order = np.argsort(sources, kind="stable")
        offsets = np.searchsorted(sources[order], np.arange(states + 1))
        return cls(offsets, arcs[order].astype(np.int32), costs[order].astype(np.float32))


class Expansions(NamedTuple):
    """The sequences that each label stands for. No sequence may be a prefix of a longer one."""

    choices: Ints
    """Label `l` has the sequences `choices[l]:choices[l + 1]`."""
    offsets: Ints
    """Sequence `q` is `symbols[offsets[q]:offsets[q + 1]]`."""
    symbols: Ints
    costs: Floats


def expand_labels(transducer: Transducer, expansions: Expansions) -> Transducer:
    """Replace each label by its sequences, sharing prefixes and moving costs toward their start.

    A word stays at the end of its sequence. Costs are pushed in the log semiring, which prunes
    best (Mohri and Riley, "A weight pushing algorithm for large vocabulary speech recognition",
    2001).
    """
    choices, starts, symbols, extra = expansions
    return Transducer(*_expand_labels(*transducer, choices, starts, symbols, extra))


def minimise(transducer: Transducer) -> Transducer:
    """Merge states whose arcs are the same, until no two are. The argument is used up."""
    offsets, arcs, costs = transducer
    offsets, arcs, bits = _minimise(offsets, arcs, costs.view(np.int32))
    return Transducer(offsets, arcs.copy(), bits.view(np.float32).copy())


@kernel
def _sort(values: Ints) -> None:
    """Shell's sort, since numba's own takes over a second to compile."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1
        for start in range(gap, len(values)):
            place, value = start, values[start]
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


@kernel
def _expand_labels(
    offsets: Ints,
    arcs: Ints,
    costs: Floats,
    choices: Ints,
    starts: Ints,
    symbols: Ints,
    extra: Floats,
) -> tuple[Ints, Ints, Floats]:
    # A path is one sequence of one arc. Each new state holds a run of paths with a common prefix.
    states = len(offsets) - 1
    paths, size = 0, 0
    for arc in range(len(arcs)):
        label = arcs[arc, LABEL]
        paths += 1 if label == NONE else choices[label + 1] - choices[label]
        size += 0 if label == NONE else starts[choices[label + 1]] - starts[choices[label]]
    path_arcs, cursors = np.empty(paths, np.int64), np.zeros((paths, 2), np.int64)
    path_costs, runs = np.empty(paths), np.empty((states + size, 2), np.int32)
    path = 0
    for state in range(states):
        runs[state, 0] = path
        for arc in range(offsets[state], offsets[state + 1]):
            label = arcs[arc, LABEL]
            if label == NONE:
                path_arcs[path], path_costs[path] = arc, costs[arc]
                path += 1
                continue
            for choice in range(choices[label], choices[label + 1]):
                path_arcs[path], path_costs[path] = arc, costs[arc] + extra[choice]
                cursors[path, 0], cursors[path, 1] = starts[choice], starts[choice + 1]
                path += 1
        runs[state, 1] = path

    order = np.arange(paths)  # The next symbol goes in the high bits, to sort by.
    new_offsets = np.zeros(states + size + 1, np.int64)
    new_arcs, new_costs = np.empty((size + paths, 3), np.int32), np.empty(size + paths, np.float32)
    state, count = 0, 0
    while state < states:
        low, end = runs[state, 0], runs[state, 1]
        for place in range(low, end):
            path = order[place] & 0xFFFFFFFF
            symbol = symbols[cursors[path, 0]] if cursors[path, 0] < cursors[path, 1] else NONE
            order[place] = (symbol << 32) | path
            cursors[path, 0] += 1
        if end - low > 1:
            _sort(order[low:end])
        while low < end:
            symbol, path = order[low] >> 32, order[low] & 0xFFFFFFFF
            high, cost = low + 1, path_costs[path]
            while high < end and symbol != NONE and order[high] >> 32 == symbol:
                cost = -np.logaddexp(-cost, -path_costs[order[high] & 0xFFFFFFFF])
                high += 1
            if high - low == 1 and cursors[path, 0] >= cursors[path, 1]:
                word, target = arcs[path_arcs[path], WORD], arcs[path_arcs[path], TARGET]
            else:
                for place in range(low, high):
                    path_costs[order[place] & 0xFFFFFFFF] -= cost
                word, target = NONE, states
                runs[states, 0], runs[states, 1] = low, high
                states += 1
            new_arcs[count, LABEL], new_arcs[count, WORD] = symbol, word
            new_arcs[count, TARGET], new_costs[count] = target, cost
            count, low = count + 1, high
        state += 1
        new_offsets[state] = count
    return new_offsets[: states + 1], new_arcs[:count], new_costs[:count]


@kernel
def _minimise(offsets: Ints, arcs: Ints, bits: Ints) -> tuple[Ints, Ints, Ints]:
    states = len(offsets) - 1
    merged = np.arange(states)
    slots = 2 * states + 1
    changed = True
    while changed:
        changed = False
        table = np.zeros(slots, np.int32)
        for state in range(states - 1, FINAL, -1):  # Backward, a chain collapses in one sweep.
            if merged[state] != state:
                continue
            first, size = offsets[state], offsets[state + 1] - offsets[state]
            code = size
            for arc in range(first, first + size):
                target = arcs[arc, TARGET]
                while merged[target] != target:
                    target = merged[target]
                arcs[arc, TARGET] = target
                for column in range(4):
                    value = arcs[arc, column] if column < 3 else bits[arc]
                    code = (code ^ (code >> 29) ^ value) * 0x2545F4914F6CDD1D
            slot = (code >> 16) % slots
            while table[slot]:
                other = table[slot]
                same = offsets[other + 1] - offsets[other] == size
                for arc in range(first, first + size * same):
                    twin = arc - first + offsets[other]
                    same &= bits[arc] == bits[twin]
                    for column in range(3):
                        same &= arcs[arc, column] == arcs[twin, column]
                if same:
                    merged[state], changed = other, True
                    break
                slot = (slot + 1) % slots
            else:
                table[slot] = state

    numbers, kept = np.empty(states, np.int64), 0
    for state in range(states):
        numbers[state], kept = kept, kept + (merged[state] == state)
    new_offsets, count = np.zeros(kept + 1, np.int64), 0
    for state in range(states):
        if merged[state] == state:
            for arc in range(offsets[state], offsets[state + 1]):
                target = arcs[arc, TARGET]
                while merged[target] != target:
                    target = merged[target]
                arcs[count, LABEL], arcs[count, WORD] = arcs[arc, LABEL], arcs[arc, WORD]
                arcs[count, TARGET], bits[count] = numbers[target], bits[arc]
                count += 1
            new_offsets[numbers[state] + 1] = count
    return new_offsets, arcs[:count], bits[:count]
