"""Token passing: the inner loops of beam search.

A token is the best path to one node at one time. When two paths meet and their words differ, the
loser is kept as a further *link* into the token, and links become the lattice's arcs (Ljolje,
Pereira and Riley, "Efficient general lattice generation and rescoring", 1999). A loser with the
winner's words is dropped with its own links, so a lattice may lack a sentence within its beam.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from asrcov.base import Floats, Ints
from asrcov.base.compiled import bare_kernel, kernel
from asrcov.hmm import ENDS_WORD, MARKS
from asrcov.search.graph.graph import COST, FIRST, LAST, NODE
from asrcov.search.graph.transducer import LABEL, NONE, WORD

# A hint that brings a row of a large array into the processor's cache before it is needed.


def _prefetch(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(source.strides, 0))
        address = builder.gep(builder.bitcast(source.data, cgutils.voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # Read, keep, data.
        return context.get_dummy_value()

    return types.void(array, row), generate


prefetch = intrinsic(_prefetch)
"""`prefetch(array, row)` in a kernel. A row out of range does no harm."""


SOURCE = 1
"""A column of tokens, between NODE and COST: the token before. The last is a hash of the words."""

TOKEN = 0
"""Columns of links, beside SOURCE and COST: the token that won."""

BINS = 128

# The same rows as records. With those, and unsigned indices, search is a quarter faster: numba then
# needs no strides, and no test for an index that counts from the end.
NODES = np.dtype(
    [("label", "i4"), ("word", "i4"), ("first", "u4"), ("middle", "u4"), ("last", "u4")]
)
STEPS = np.dtype([("node", "u4"), ("state", "i4"), ("cost", "f4")])
TOKENS = np.dtype([("node", "u4"), ("source", "u4"), ("cost", "f4"), ("history", "i4")])
LINKS = np.dtype([("token", "u4"), ("source", "u4"), ("cost", "f4")])

Records = NDArray[Any]

_index = np.uint64


@bare_kernel
def pass_tokens(
    graph: tuple[Records, Records, int],
    acoustics: tuple[Floats, Floats, Floats, Floats],
    beams: tuple[float, int, float],
    store: tuple[Records, Records, Ints, Floats],
    scratch: tuple[Records, Ints, Ints],
    tally: tuple[int, int, int],
    closing: bool,
) -> tuple[int, tuple[int, int, int]]:
    """Advance through the frames, and return how many fitted in the store, and the tally.

    `acoustics` are what `looking_ahead` yields, and the costs of staying and of entering.
    The tally is the first token of the last frame, the number of tokens and the number of links.
    Each frame's best cost is taken off all its tokens and put in `floors`. With `closing`, only
    follow the last frame's tokens through null nodes.
    """
    nodes, steps, height = graph
    emissions, ahead, staying, entering = acoustics
    beam, max_active, lattice_beam = beams
    tokens, links, slots, floors = store
    arrivals, exits, bins = scratch
    live, count, link_count = tally
    near, between, room = np.float32(lattice_beam), len(staying), len(tokens) - 1

    def offer(
        node: int, source: int, cost: float, history: int, since: int, used: int, lost: int
    ) -> tuple[int, int]:
        """Extend a path to a node, whose token is at `since` or later if it has one."""
        slot = slots[node]  # Never cleared: an entry counts only if the token points back at it.
        rival = tokens[slot]
        if _index(slot - since) < _index(used - since) and rival.node == node:
            link, held, differs = links[_index(lost)], rival.cost, rival.history != history
            link.token, link.source, link.cost = slot, source, cost
            if cost < held:
                link.source, link.cost = rival.source, held
                rival.source, rival.cost, rival.history = source, cost, history
            return used, lost + (differs & (abs(cost - held) < near))
        slots[node], new = used, tokens[_index(used)]
        new.node, new.source, new.cost, new.history = node, source, cost, history
        prefetch(nodes, node)
        return used + 1, lost

    def extended(history: int, word: int) -> Any:
        return np.int32(history * 1000003 + word + 1) if word >= 0 else history

    for frame in range(1 if closing else len(emissions)):
        before = (live, count, link_count)
        leader, best = live, tokens[live].cost
        for source in range(live, count):
            if tokens[_index(source)].cost < best:
                leader, best = source, tokens[_index(source)].cost
        # The start is not pruned either, or a narrow beam could leave no token at all.
        width = np.float32(np.inf if closing or live == 0 else beam)
        if count - live > max_active and width < np.inf:
            bins[:] = 0
            for source in range(live, count):
                bins[_index(min((tokens[_index(source)].cost - best) * (BINS / beam), BINS))] += 1
            kept, last = bins[0], 1
            while last < BINS and kept + bins[last] <= max_active:
                kept, last = kept + bins[last], last + 1
            width = np.float32(beam * last / BINS)
        cutoff, expected = best + width, ahead[frame]

        # Paths arrive at null nodes, and become tokens there from the highest level down. A filter
        # here writes every item and counts those that pass, since a branch would be mispredicted.
        since, arrived = live, 0
        for level in range(-height, 0):
            leaving = 0
            for source in range(since, count):
                token = tokens[_index(source)]
                node, exits[_index(leaving)] = nodes[token.node], source
                prefetch(steps, node.first)
                prefetch(slots, token.node)
                leaving += (token.cost <= cutoff) & (node.first < node.middle)
            for place in range(leaving):
                token = tokens[exits[place]]
                node, start = nodes[token.node], token.cost
                if arrived + node.middle - node.first >= room:
                    return frame, before
                if node.label >= 0 and not closing:
                    start += expected[between] - expected[node.label >> 2]
                for arc in range(_index(node.first), _index(node.middle)):
                    path = arrivals[_index(arrived)]
                    path.node, path.cost = steps[arc].node, start + steps[arc].cost
                    path.source, path.history = exits[place], extended(token.history, node.word)
                    arrived += path.cost <= cutoff
            if max(count, link_count) + arrived >= room:
                return frame, before
            since = count
            for place in range(arrived):
                path = arrivals[_index(place)]
                if nodes[path.node].label == level:
                    count, link_count = offer(
                        path.node, path.source, path.cost, path.history, since, count, link_count
                    )
        if closing:
            break

        since, row, bound = count, emissions[frame], np.float32(np.inf)
        label = nodes[tokens[leader].node].label
        if label >= 0:
            bound = staying[label >> 2] + row[label >> 2] - expected[label >> 2] + width
        for source in range(live, since):
            token = tokens[_index(source)]
            if token.cost > cutoff:
                continue
            node = nodes[token.node]
            if max(count, link_count) + node.last - node.middle >= room:
                return frame, before
            state = _index(node.label >> 2 if node.label >= 0 else between)
            start = token.cost - best - expected[state]
            if node.label >= 0:
                cost = start + staying[state] + row[state]
                if cost <= bound:
                    bound = min(bound, cost + width)
                    count, link_count = offer(
                        token.node, source, cost, token.history, since, count, link_count
                    )
            history = extended(token.history, node.word)
            for arc in range(_index(node.middle), _index(node.last)):
                state = _index(steps[arc].state)
                cost = start + steps[arc].cost + entering[state] + row[state]
                if cost <= bound:
                    bound = min(bound, cost + width)
                    count, link_count = offer(
                        steps[arc].node, source, cost, history, since, count, link_count
                    )
        floors[frame], live = best, since
    return 1 if closing else len(emissions), (live, count, link_count)


@kernel
def collect(
    tokens: Ints, links: Ints, tally: tuple[int, int, int], end: int, lattice_beam: float
) -> tuple[tuple[int, int, int], Floats]:
    """Keep only paths within the beam of a live token's, or of token `end`'s if that is not -1.

    Return the new tally, and for each token kept, how much worse the best path through it is.
    """
    live, count, link_count = tally
    costs, link_costs = tokens.view(np.float32), links.view(np.float32)
    excess = np.full(count, np.inf, np.float32)
    excess[live if end < 0 else end : count if end < 0 else end + 1] = 0
    swept = count
    for link in range(link_count - 1, -2, -1):
        token = links[link, TOKEN] if link >= 0 else 0
        while swept > token + 1:
            swept -= 1
            if excess[swept] <= lattice_beam:
                source = tokens[swept, SOURCE]
                excess[source] = min(excess[source], excess[swept])
        if link >= 0 and excess[token] <= lattice_beam:
            source = links[link, SOURCE]
            loss = excess[token] + (link_costs[link, COST] - costs[token, COST])
            excess[source] = min(excess[source], loss)

    numbers, kept = np.empty(count, np.int32), 0
    for token in range(count):
        numbers[token] = kept
        kept += excess[token] <= lattice_beam
    lost = 0
    for link in range(link_count):
        token, source = links[link, TOKEN], links[link, SOURCE]
        if (
            excess[token] <= lattice_beam
            and excess[source] <= lattice_beam
            and excess[token] + (link_costs[link, COST] - costs[token, COST]) <= lattice_beam
        ):
            links[lost, TOKEN], links[lost, SOURCE] = numbers[token], numbers[source]
            links[lost, COST] = links[link, COST]
            lost += 1
    for token in range(count):
        if excess[token] <= lattice_beam:
            number = numbers[token]
            for column in range(4):
                tokens[number, column] = tokens[token, column]
            tokens[number, SOURCE], excess[number] = numbers[tokens[number, SOURCE]], excess[token]
    return (np.int64(numbers[live]), kept, lost), excess[:kept]  # type: ignore[return-value]


# From tokens and their links to arcs that each span one word or pause.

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
