"""Acoustic look-ahead: what the next frames will cost a path that is now in each state.

Pruning on the cost so far keeps many paths that the next few frames rule out. So a token's cost
includes an estimate of those frames, as in A*, and a far narrower search makes no more errors. The
estimate is the best way on through a loop of phones, in which any context may follow any other:

    h(t, s) = γ min over the s' that may follow s of (move + emission(t + 1, s') + h(t + 1, s'))

Each estimate is taken off again at the next frame, so no complete path's cost changes.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from asrcov.base import Bools, Floats, Ints
from asrcov.base.compiled import kernel
from asrcov.hmm import ContextTree

_DISCOUNT = 0.95
"""γ. The loop is freer than the graph, so it says less about distant frames."""
_PHONE_COST, _STATE_COST = 2.0, 0.2
"""The nats of entering a phone and a later state, which stand in for the graph's constraints."""
_MARGIN_FRAMES = 24
"""The last frames of a block wait for the next, so that every frame has so many to look at."""


def looking_ahead(
    blocks: Iterable[Floats], scale: float, moves: Floats, tree: ContextTree | None
) -> Iterator[tuple[Floats, Floats]]:
    """Yield emission costs plus h, (frames, states), and h before each, (frames, states + 1).

    blocks: (frames, states) log-likelihoods, of which `scale` makes costs.
    moves: (states, 2), the scaled costs of staying and of entering.
    The last column of h is for a path between phones. Without a tree, h is zero.
    """
    latest, waiting = np.zeros(len(moves) + 1, np.float32), np.empty((0, len(moves)), np.float32)
    if tree is None:
        for scores in blocks:
            yield np.float32(-scale) * scores, np.zeros((len(scores), len(latest)), np.float32)
        return
    loop = (
        np.searchsorted(tree.arcs, np.arange(len(tree.topology.arc_phones) + 1)),
        tree.topology.first_arcs,
    )
    for scores in blocks:
        costs, ahead = backward(waiting, scores, scale, moves, *loop)
        ready = max(len(costs) - _MARGIN_FRAMES, 0)
        ahead[0] = latest  # The tokens hold that estimate, and it must be the one taken off.
        yield costs[:ready], ahead[:ready]
        waiting = np.vstack([waiting[ready:], scores[max(ready - len(waiting), 0) :]])
        latest = ahead[ready]
    if len(waiting):
        yield costs[ready:], ahead[ready:-1]


@kernel
def backward(
    earlier: Floats, scores: Floats, scale: float, moves: Floats, starts: Ints, first_arcs: Bools
) -> tuple[Floats, Floats]:
    """Return costs plus h, and h, (frames + 1, states + 1), for two runs of frames end to end.

    The states of arc a, a place in a phone's HMM, are `starts[a]:starts[a + 1]`.
    """
    frames, (states, _), arcs = len(earlier) + len(scores), moves.shape, len(first_arcs)
    costs, ahead = (
        np.empty((frames, states), np.float32),
        np.empty((frames + 1, states + 1), np.float32),
    )
    stay, enter = moves[:, 0].copy(), moves[:, 1].copy()
    entering, onward = np.empty(arcs, np.float32), np.empty(states, np.float32)
    factor, discount, far = np.float32(scale), np.float32(_DISCOUNT), np.float32(1e30)
    ahead[frames] = 0
    for frame in range(frames - 1, -1, -1):
        row = earlier[frame] if frame < len(earlier) else scores[frame - len(earlier)]
        cost, later, now = costs[frame], ahead[frame + 1], ahead[frame]
        for state in range(states):
            cost[state] = later[state] - factor * row[state]
            onward[state] = cost[state] + enter[state]
        next_phone = best = far
        for arc in range(arcs):
            least = far
            for state in range(np.uint64(starts[arc]), np.uint64(starts[arc + 1])):
                least = onward[state] if onward[state] < least else least
            entering[arc], best = least, min(best, least)
            if first_arcs[arc]:
                next_phone = min(next_phone, least + np.float32(_PHONE_COST))
        for arc in range(arcs):
            ends = arc == arcs - 1 or first_arcs[arc + 1]
            following = next_phone if ends else entering[arc + 1] + np.float32(_STATE_COST)
            for state in range(np.uint64(starts[arc]), np.uint64(starts[arc + 1])):
                onward[state] = following
        for state in range(states):  # Less the best, so that float32 keeps its precision.
            now[state] = discount * (np.fmin(cost[state] + stay[state], onward[state]) - best)
        now[states] = discount * (next_phone - best)
    return costs, ahead
