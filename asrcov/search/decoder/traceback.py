"""From tokens and their links to arcs that each span one word or pause."""

from typing import Any

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.hmm.alignment import ENDS_WORD, MARKS
from asrcov.search.decoder.tokens import SOURCE, TOKEN
from asrcov.search.graph.graph import COST, FIRST, LAST, NODE
from asrcov.search.graph.transducer import LABEL, NONE, WORD

_STEPS_PER_PIECE = 30


@kernel
def word_arcs(
    graph: tuple[Ints, Ints],
    tokens: Ints,
    links: Ints,
    excess: Floats,
    floors: Floats,
    lattice_beam: float,
    budget: int,
) -> tuple[Ints, Ints, Floats, Ints]:
    """Return node times, the arcs' (source, target, word) and (graph, total) costs, and labels.

    `links` are sorted by token, and the last token ends every path. A token that leaves the end of
    a word is a node. Every token holds the best *piece* of path from each node for each word.
    If that takes more pieces or labels than the `budget`, give up and return no nodes.
    """
    nothing = (
        np.empty(0, np.int64),
        np.empty((3, 0), np.int32),
        np.empty((2, 0)),
        np.empty(0, np.int32),
    )
    nodes, steps = graph
    step_costs, costs = steps.view(np.float32), tokens.view(np.float32)
    link_costs = links.view(np.float32)
    count = len(tokens)
    times, firsts = np.zeros(count, np.int64), np.zeros(count + 1, np.int64)
    is_node = np.zeros(count, np.bool_)
    is_node[0] = is_node[count - 1] = True
    # (origin, word, the piece before, token, graph cost, cost beyond that of the best paths)
    pieces = [(0, NONE, NONE, 0, 0.0, 0.0)]
    link, effort = 0, 0
    source: Any
    word: Any
    for token in range(1, count):
        node, source, loss = tokens[token, NODE], np.int64(tokens[token, SOURCE]), 0.0
        times[token], firsts[token] = times[source] + (nodes[node, LABEL] >= 0), len(pieces)
        while True:
            left = tokens[source, NODE]
            step, word, fresh = 0.0, NONE, source == 0
            if left != node:
                step, word = np.inf, np.int64(nodes[left, WORD])
                for arc in range(nodes[left, FIRST], nodes[left, LAST]):
                    if steps[arc, NODE] == node:
                        step = min(step, step_costs[arc, COST])
                fresh |= nodes[left, LABEL] >= 0 and nodes[left, LABEL] % MARKS == ENDS_WORD
            is_node[source] |= fresh
            for earlier in range(
                firsts[source], firsts[source] + 1 if fresh else firsts[source + 1]
            ):
                effort += 1 + len(pieces) - firsts[token]
                if effort > _STEPS_PER_PIECE * budget or len(pieces) > budget:
                    return nothing
                piece = (source, word, NONE, token, step, loss)
                if not fresh:
                    origin, said, _, _, spent, lost = pieces[earlier]
                    piece = (origin, max(word, said), earlier, token, spent + step, lost + loss)
                if piece[5] + excess[token] > lattice_beam + 1e-3:
                    continue
                for other in range(firsts[token], len(pieces)):
                    if pieces[other][0] == piece[0] and pieces[other][1] == piece[1]:
                        if piece[5] < pieces[other][5]:
                            pieces[other] = piece
                        break
                else:
                    pieces.append(piece)
            if link == len(links) or links[link, TOKEN] != token:
                break
            source = np.int64(links[link, SOURCE])
            loss = np.float64(link_costs[link, COST] - costs[token, COST])
            link += 1
    firsts[count] = len(pieces)

    numbers, node_times, kept = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for token in range(count):
        numbers[token], node_times[kept] = kept, times[token]
        kept += is_node[token]
    size, frames = 0, 0
    for index in range(1, len(pieces)):
        origin, _, _, token, _, _ = pieces[index]
        size += is_node[token]
        frames += is_node[token] * (times[token] - times[origin])
    if frames > budget:
        return nothing
    arcs, arc_costs = np.empty((3, size), np.int32), np.empty((2, size))
    labels, size, frames = np.empty(frames, np.int32), 0, 0
    for index in range(1, len(pieces)):
        origin, word, _, token, spent, lost = pieces[index]
        if not is_node[token]:
            continue
        arcs[0, size], arcs[1, size], arcs[2, size] = numbers[origin], numbers[token], word
        total = floors[times[token]] - floors[times[origin]] + lost
        arc_costs[0, size] = spent
        arc_costs[1, size] = total + costs[token, COST] - costs[origin, COST]
        size, frames = size + 1, frames + times[token] - times[origin]
        frame, later = frames, NONE
        while index != NONE:
            node = tokens[pieces[index][3], NODE]
            if nodes[node, LABEL] >= 0:
                frame -= 1
                labels[frame] = nodes[node, LABEL] - (node == later) * (nodes[node, LABEL] % MARKS)
            index, later = pieces[index][2], node
    return node_times[:kept].copy(), arcs, arc_costs, labels
