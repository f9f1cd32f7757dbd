"""Cross-word phonetic context for a transducer over phones."""

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.search.graph.transducer import FINAL, LABEL, NONE, START, TARGET, WORD, Transducer

Key = tuple[int, int, int]


def add_context(
    transducer: Transducer, width: int, positions: int, limit: int
) -> tuple[Transducer, Ints] | None:
    """Relabel phones, `phone * positions + position`, with the phones around them.

    Return the new transducer and each label's window, (labels, 2 * max(width, 1) + 1), or None
    past `limit` arcs. A phone is emitted once its right context has been read, so back-off arcs
    come before the fan-out over the next word, and a word is put out as its last phone begins.
    """
    offsets, arcs, costs, windows = _add_context(*transducer, width, positions, limit)
    return None if len(arcs) > limit else (Transducer(offsets, arcs, costs), windows)


@kernel
def _slot(key: Key, keys: list[Key], slots: list[int]) -> int:
    """Return the slot of a hash table that holds a key's number, or the empty one that would."""
    code = 0
    for value in key:
        code = (code ^ (code >> 29) ^ value) * 0x2545F4914F6CDD1D
    slot = (code >> 16) % len(slots)
    while slots[slot] != NONE and keys[slots[slot]] != key:
        slot = (slot + 1) % len(slots)
    return slot


@kernel
def _number(key: Key, keys: list[Key], slots: list[int]) -> int:
    """Return a key's place in `keys`, appending it if new. A dict takes seconds to compile."""
    while 2 * len(keys) > len(slots):
        for slot in range(len(slots)):
            slots[slot] = NONE
            slots.append(NONE)
        for number in range(len(keys)):
            slots[_slot(keys[number], keys, slots)] = number
    slot = _slot(key, keys, slots)
    if slots[slot] == NONE:
        slots[slot] = len(keys)
        keys.append(key)
    return slots[slot]


@kernel
def _add_context(
    offsets: Ints, arcs: Ints, costs: Floats, width: int, positions: int, limit: int
) -> tuple[Ints, Ints, Floats, Ints]:
    # A new state is (old state, word held back, the last phones read in 16 bits each). A phone is
    # held as its label + 1, so that 0 is "beyond the utterance". Once emitted, it has no position.
    delay = max(width, 1)
    unread = (1 << (16 * delay)) - 1
    queue, queue_slots = [(START, NONE, 0), (FINAL, NONE, 0)], [NONE]
    labels, label_slots = [(0, 0, 0)], [NONE]
    new_offsets, new_arcs = [0], [(np.int32(0), np.int32(0), np.int32(0), np.float32(0))]
    for state, held, history in queue:
        draining = state == FINAL and history & unread != 0
        for arc in range(offsets[state], offsets[state + 1] + draining):
            phone, word, target = NONE, NONE, FINAL
            if not draining:
                phone, word, target = arcs[arc, LABEL], arcs[arc, WORD], arcs[arc, TARGET]
            label, kept, after = NONE, held, history
            if phone != NONE or draining:
                centre = (history >> (16 * (delay - 1))) & 0xFFFF
                neighbour = max(phone, 0) // positions * positions + 1 if width else 0
                if centre:
                    known = history
                    if delay == 2 and history & 0xFFFF:
                        known -= ((history & 0xFFFF) - 1) % positions
                    label = _number((known, centre, neighbour), labels, label_slots)
                    after -= ((centre - 1) % positions + (centre <= positions)) << (16 * delay - 16)
                after = (after << 16) | (phone + 1)
                if width < 2:
                    after &= (1 << (16 * (width + 1))) - 1
                elif delay == 2:
                    word, kept = held, word
            elif delay == 2 and word != NONE:
                word, kept = NONE, word
            if target == FINAL and after & unread == 0:
                after = 0
            number = _number((target, kept, after), queue, queue_slots)
            cost = np.float32(0) if draining else costs[arc]
            new_arcs.append((np.int32(label), np.int32(word), np.int32(number), cost))
        new_offsets.append(len(new_arcs) - 1)
        if len(new_arcs) > limit + 1:
            break

    table = np.empty((len(new_arcs) - 1, 3), np.int32)
    weights = np.empty(len(table), np.float32)
    for arc in range(len(table)):
        table[arc, LABEL], table[arc, WORD], table[arc, TARGET], weights[arc] = new_arcs[arc + 1]
    windows = np.zeros((len(labels), 2 * delay + 1), np.int64)
    for label, (history, _, neighbour) in enumerate(labels):
        for place in range(2 * delay):
            shift = 16 * (2 * delay - 1 - place)
            windows[label, place] = max(((history >> shift) & 0xFFFF) - 1, 0)
        windows[label, 2 * delay] = max(neighbour - 1, 0)
    return np.array(new_offsets), table, weights, windows
