"""Token passing: the inner loops of beam search.

A token is the best path to one node at one time. When two paths meet and their words differ, the
loser is kept as a further *link* into the token, and links become the lattice's arcs (Ljolje,
Pereira and Riley, "Efficient general lattice generation and rescoring", 1999). A loser with the
winner's words is dropped with its own links, so a lattice may lack a sentence within its beam.
"""

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.compiled import bare_kernel, kernel
from asrcov.search.decoder.prefetch import prefetch
from asrcov.search.graph.graph import COST, FIRST, LAST, MIDDLE, NODE, STATE
from asrcov.search.graph.transducer import LABEL, WORD

SOURCE, HISTORY = 1, 3
"""Columns of tokens, beside NODE and COST: the token before, and a hash of the words so far."""

TOKEN = 0
"""Columns of links, beside SOURCE and COST: the token that won."""

BINS = 128


@bare_kernel
def pass_tokens(
    graph: tuple[Ints, Ints, int],
    acoustics: tuple[Floats, Floats, Floats],
    beams: tuple[float, int, float],
    store: tuple[Ints, Ints, Ints, Ints, Floats],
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
    emissions, ahead, moves = acoustics
    beam, max_active, lattice_beam = beams
    tokens, links, slots, scratch, floors = store
    step_costs, costs = steps.view(np.float32), tokens.view(np.float32)
    link_costs = links.view(np.float32)
    live, count, link_count = tally
    room, link_room = len(tokens) - 1, len(links) - 1
    exits, bins = scratch[BINS + 1 :], scratch[: BINS + 1]
    near, between = np.float32(lattice_beam), len(moves)

    def offer(
        node: int, source: int, cost: float, history: int, since: int, used: int, lost: int
    ) -> tuple[int, int]:
        """Extend a path to a node, whose token is at `since` or later if it has one."""
        token = slots[node]  # Never cleared: an entry counts only if the token points back at it.
        if since <= token < used and tokens[token, NODE] == node:
            link, held = source, costs[token, COST]
            differs = tokens[token, HISTORY] != history
            if cost < held:
                link = tokens[token, SOURCE]
                tokens[token, SOURCE], costs[token, COST], tokens[token, HISTORY] = (
                    source,
                    cost,
                    history,
                )
            links[lost, TOKEN], links[lost, SOURCE] = token, link
            link_costs[lost, COST] = max(cost, held)
            return used, min(lost + (differs & (abs(cost - held) < near)), link_room)
        slots[node], tokens[used, NODE], tokens[used, SOURCE] = used, node, source
        costs[used, COST], tokens[used, HISTORY] = cost, history
        return min(used + 1, room), lost

    def extended(token: int) -> int:
        word, history = nodes[tokens[token, NODE], WORD], tokens[token, HISTORY]
        return np.int32(history * 1000003 + word + 1) if word >= 0 else history  # type: ignore[return-value]

    for frame in range(1 if closing else len(emissions)):
        before = (live, count, link_count)
        leader, best = live, costs[live, COST]
        for token in range(live, count):
            if costs[token, COST] < best:
                leader, best = token, costs[token, COST]
        # The start is not pruned either, or a narrow beam could leave no token at all.
        width = np.float32(np.inf if closing or live == 0 else beam)
        if count - live > max_active and width < np.inf:
            bins[:] = 0
            for token in range(live, count):
                bins[int(min((costs[token, COST] - best) * (BINS / beam), BINS))] += 1
            kept, last = bins[0], 1
            while last < BINS and kept + bins[last] <= max_active:
                kept, last = kept + bins[last], last + 1
            width = np.float32(beam * last / BINS)
        cutoff = best + width

        waiting = 0
        for token in range(live, count):
            prefetch(nodes, tokens[min(token + 16, count - 1), NODE])
            node = tokens[token, NODE]
            exits[waiting] = token
            waiting += (costs[token, COST] <= cutoff) & (nodes[node, FIRST] < nodes[node, MIDDLE])
        for level in range(-height, 0):
            since = count
            for token in exits[:waiting]:
                node = tokens[token, NODE]
                state, start = nodes[node, LABEL] >> 2, costs[token, COST]
                if state >= 0 and not closing:
                    start += ahead[frame, between] - ahead[frame, state]
                for arc in range(nodes[node, FIRST], nodes[node, MIDDLE]):
                    cost = start + step_costs[arc, COST]
                    if steps[arc, STATE] == level and cost <= cutoff:
                        count, link_count = offer(
                            steps[arc, NODE],
                            token,
                            cost,
                            extended(token),
                            since,
                            count,
                            link_count,
                        )
            for token in range(since, count):
                exits[waiting] = token
                waiting += 1

        since = count
        if not closing:
            row, expected, bound = emissions[frame], ahead[frame], np.float32(np.inf)
            state = nodes[tokens[leader, NODE], LABEL] >> 2
            if state >= 0:
                bound = moves[state, 0] + row[state] - expected[state] + width
            for token in range(live, since):
                # Each of these loads needs the one before, which has arrived by now.
                prefetch(nodes, tokens[min(token + 12, since - 1), NODE])
                node = tokens[min(token + 6, since - 1), NODE]
                prefetch(steps, nodes[node, MIDDLE])
                prefetch(slots, node)
                if costs[token, COST] > cutoff:
                    continue
                node = tokens[token, NODE]
                state = nodes[node, LABEL] >> 2
                start = costs[token, COST] - best - expected[state if state >= 0 else between]
                if state >= 0:
                    cost = start + moves[state, 0] + row[state]
                    if cost <= bound:
                        bound = min(bound, cost + width)
                        count, link_count = offer(
                            node, token, cost, tokens[token, HISTORY], since, count, link_count
                        )
                history = extended(token)
                for arc in range(nodes[node, MIDDLE], nodes[node, LAST]):
                    state = steps[arc, STATE]
                    cost = start + step_costs[arc, COST] + moves[state, 1] + row[state]
                    if cost <= bound:
                        bound = min(bound, cost + width)
                        count, link_count = offer(
                            steps[arc, NODE], token, cost, history, since, count, link_count
                        )
            floors[frame], live = best, since
        if count == room or link_count == link_room:
            return frame, before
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
