"""The sum over all paths through a graph, and each state's share of each frame."""

from typing import NamedTuple

import numpy as np

from asrcov.base import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.hmm import Transitions
from asrcov.search.graph.graph import FIRST, LAST, MIDDLE, Graph
from asrcov.search.graph.transducer import FINAL, LABEL, START

_NEGLIGIBLE = 1e-280  # Paths this far behind the best so far, 645 nats, are dropped.


class StatePosteriors(NamedTuple):
    log_likelihoods: Floats
    """Of each utterance; -inf if no path fits it, and then it has no occupancy."""
    occupancies: Floats
    """(frames, graph.states)"""
    visits: Floats
    """How often each of `graph.states` is expected to be entered."""


def forward_backward(
    graph: Graph, transitions: Transitions, scores: Floats, offsets: Ints
) -> StatePosteriors:
    """Sum over the paths of utterances that share a graph (Rabiner 1989).

    α_t(j) = b_j(x_t) Σᵢ α_t−1(i) a_ij, β likewise backward, and an occupancy is αβ / p(x).

    scores: (frames, graph.states), the log b. offsets: (utterances + 1,), in frames.
    """
    labels = graph.nodes[:, LABEL]
    columns = np.searchsorted(graph.states, labels >> 2)
    stay = np.where(labels >= 0, transitions.stay[graph.states][columns], 0.0)
    # The probability of leaving a state is charged on entering it.
    weights = np.exp(-graph.costs.astype(float)) * (1 - stay[graph.targets])
    order = np.argsort(np.where(labels >= 0, labels.min() - 1, labels), kind="stable")
    nodes = np.column_stack([np.where(labels >= 0, columns, -1), labels, graph.nodes[:, FIRST:]])
    return StatePosteriors(*_sweep(nodes, graph.targets, weights, stay, order, scores, offsets))


@kernel
def _sweep(
    nodes: Ints,
    targets: Ints,
    weights: Floats,
    stay: Floats,
    order: Ints,
    scores: Floats,
    offsets: Ints,
) -> tuple[Floats, Floats, Floats]:
    """`nodes[:, 0]` is a column of scores. `order` puts a null node after all that lead to it."""
    totals = np.zeros(len(offsets) - 1)
    occupancies, visits = np.zeros(scores.shape), np.zeros(scores.shape[1])
    size, longest = len(nodes), 0
    for utterance in range(len(totals)):
        longest = max(longest, offsets[utterance + 1] - offsets[utterance])
    forwards, arriving = np.empty((longest + 1, size)), np.empty((longest + 2, size))
    later, posteriors = np.empty(size), np.empty(size)
    for utterance in range(len(totals)):
        first, frames = offsets[utterance], offsets[utterance + 1] - offsets[utterance]
        forwards[0, :] = 0.0
        forwards[0, START] = 1.0
        for time in range(frames + 1):
            forward, ahead = forwards[time], arriving[time + 1]
            ahead[:] = 0.0
            for node in order:
                mass = forward[node]
                if mass > 0:
                    ahead[node] += mass * stay[node]
                    for arc in range(nodes[node, FIRST], nodes[node, MIDDLE]):
                        forward[targets[arc]] += mass * weights[arc]
                    for arc in range(nodes[node, MIDDLE], nodes[node, LAST]):
                        ahead[targets[arc]] += mass * weights[arc]
            if time == frames:
                break
            row, top, total = scores[first + time], -np.inf, 0.0
            forward = forwards[time + 1]
            for node in range(size):
                if ahead[node] > 0:
                    top = max(top, row[nodes[node, 0]])
            for node in range(size):
                forward[node] = 0.0
                if ahead[node] > 0:
                    forward[node] = ahead[node] * np.exp(row[nodes[node, 0]] - top)
                total += forward[node]
            for node in range(size):
                forward[node] = (
                    forward[node] / total if forward[node] > _NEGLIGIBLE * total else 0.0
                )
            totals[utterance] += top + np.log(total)
        totals[utterance] += np.log(forwards[frames, FINAL])
        if not totals[utterance] > -np.inf:
            totals[utterance] = -np.inf
            continue

        # Posteriors flow backward in proportion to the forward mass, which cannot overflow.
        later[:] = 0.0
        for time in range(frames, -1, -1):
            forward = forwards[time]
            for place in range(size - 1, -1, -1):
                node = order[place]
                posteriors[node] = 0.0
                mass = forward[node]
                if mass > 0:
                    leaving = 1 / mass if node == FINAL and time == frames else 0.0
                    for arc in range(nodes[node, FIRST], nodes[node, MIDDLE]):
                        leaving += weights[arc] * posteriors[targets[arc]]
                    for arc in range(nodes[node, MIDDLE], nodes[node, LAST]):
                        leaving += weights[arc] * later[targets[arc]]
                    posteriors[node] = leaving + stay[node] * later[node]  # over `mass`
                    if nodes[node, 0] >= 0:
                        occupancies[first + time - 1, nodes[node, 0]] += mass * posteriors[node]
                        visits[nodes[node, 0]] += mass * leaving
            for node in range(size):
                emitted = time > 0 and nodes[node, 0] >= 0 and forward[node] > 0
                later[node] = (
                    forward[node] * posteriors[node] / arriving[time, node] if emitted else 0.0
                )
    return totals, occupancies, visits
