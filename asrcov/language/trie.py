"""Looking n-grams up in a model's own arrays, with no index but where each node's children start.

Each kernel that takes `nodes` replaces them by its answers, and `words` is room for one n-gram.
"""

from typing import NamedTuple

from asrcov.base import Floats, Ints
from asrcov.base.compiled import bare_kernel

ABSENT = -1


class Trie(NamedTuple):
    """The arrays of an `NgramModel`."""

    parents: Ints
    labels: Ints
    log_probabilities: Floats
    log_backoffs: Floats
    offsets: Ints
    """Node `n` has the children `offsets[n]:offsets[n + 1]`. It stops at the last that has any."""


@bare_kernel
def fill_offsets(parents: Ints, offsets: Ints) -> None:
    child = 0
    for node in range(len(offsets)):
        while child < len(parents) and parents[child] < node:
            child += 1
        offsets[node] = child


@bare_kernel
def _child(trie: Trie, node: int, label: int) -> int:
    if node == 0:
        return 1 + label
    if node + 1 >= len(trie.offsets):
        return ABSENT
    low, high = trie.offsets[node], trie.offsets[node + 1]
    while low < high:
        middle = (low + high) // 2
        if trie.labels[middle] < label:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < trie.offsets[node + 1] and trie.labels[low] == label else ABSENT


@bare_kernel
def _suffix(trie: Trie, node: int, words: Ints) -> int:
    order = 0
    while node > 0:
        words[order], node = trie.labels[node], trie.parents[node]
        order += 1
    for length in range(order - 1, 0, -1):
        node = 0
        while length and node != ABSENT:
            length -= 1
            node = _child(trie, node, words[length])
        if node != ABSENT:
            return node
    return 0


@bare_kernel
def to_children(trie: Trie, nodes: Ints, labels: Ints) -> None:
    for index in range(len(nodes)):
        nodes[index] = _child(trie, nodes[index], labels[index])


@bare_kernel
def to_suffixes(trie: Trie, nodes: Ints, words: Ints) -> None:
    for index in range(len(nodes)):
        nodes[index] = _suffix(trie, nodes[index], words)


@bare_kernel
def to_predictors(trie: Trie, nodes: Ints, labels: Ints, totals: Floats, words: Ints) -> None:
    """Back off until each label is found, and add its log-probability to the totals."""
    for index in range(len(nodes)):
        node = nodes[index]
        child = _child(trie, node, labels[index])
        while child == ABSENT and node > 0:
            totals[index] += trie.log_backoffs[node]
            node = _suffix(trie, node, words)
            child = _child(trie, node, labels[index])
        totals[index] += trie.log_probabilities[child]
        nodes[index] = child


@bare_kernel
def to_histories(trie: Trie, nodes: Ints, totals: Floats, words: Ints) -> None:
    """Back off from nodes that nothing follows, and add their back-off weights to the totals."""
    offsets = trie.offsets
    for index in range(len(nodes)):
        node = nodes[index]
        while node > 0 and (node + 1 >= len(offsets) or offsets[node] == offsets[node + 1]):
            totals[index] += trie.log_backoffs[node]
            node = _suffix(trie, node, words)
        nodes[index] = node
