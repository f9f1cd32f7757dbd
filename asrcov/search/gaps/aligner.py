"""Alignment with gaps, a window at a time, so that the memory does not follow the transcript."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrcov.base import Bools, Floats, Ints, offsets_of
from asrcov.base.compiled import kernel
from asrcov.hmm import ENDS_WORD, MARKS, AcousticModel
from asrcov.hmm.model import UNALIGNED
from asrcov.search.gaps.phone_loop import PhoneLoop, text_positions
from asrcov.search.graph.compiler import GraphCompiler
from asrcov.search.graph.graph import FIRST, LAST
from asrcov.search.graph.transducer import FINAL, LABEL, START

_WINDOW_SECONDS, _OVERLAP_SECONDS, _ANCHOR_SECONDS = 30.0, 4.0, 5.0
_NEXT_PHONES, _NEAR_PHONES = 700, 100
"""A window may hold so many of the next phones, and of those around each anchor."""

# Costs are in units of the loop's contrast, so that they suit any features and any model.
_FILLER = 0.4
"""What a frame of speech loses in a gap. The right word loses less, and a wrong one more."""
_OPENING_SECONDS, _JUMP_SECONDS, _BEAM_SECONDS = 0.1, 0.03, 0.15
_STATE_SECONDS, _UNKNOWN_STATE_SECONDS = 0.25, 0.6
"""A state that lasts longer loses a whole unit a frame, or a fricative would fill a noisy pause."""
_HOLE_SECONDS = 0.25
"""No word spans so long a run of dropped frames."""
_BARRED = 1e4


class GappedPath(NamedTuple):
    """Every member is (frames,)."""

    labels: Ints
    """UNALIGNED in a gap."""
    words: Ints
    """The word's place in the transcript, or -1 in a pause or a gap."""
    speech: Bools
    """Whether the phone loop hears a phone."""
    losses: Floats
    """The loop's log-likelihood, less the path's."""
    contrasts: Floats


@dataclass(frozen=True, eq=False)
class GapAligner:
    """Passes over speech that has no text, and text that has no speech.

    Features are (frames, dim), `times` has each frame's in seconds, and words are the compiler's
    numbers.
    """

    model: AcousticModel
    compiler: GraphCompiler
    frames_per_second: float
    tags: Bools
    """(states,) Those of noises, which may last any time."""
    unknown: Bools
    """(states,) Those of the unknown word, which fits no worse than a gap."""

    def anchors(self, features: Floats, words: Sequence[int]) -> Ints:
        """Return (anchors, 2): the bounds of the phones that are said by the end of each step."""
        written, step = self._phones(words)[0], self._frames(_ANCHOR_SECONDS)
        ends, size = np.arange(step, len(features), step), self._frames(_WINDOW_SECONDS)
        if len(written) <= _NEXT_PHONES and len(features) <= size:
            return np.tile([0, len(written)], (len(ends) + 1, 1))
        heard, starts = [], []
        for first in range(0, len(features), size):
            free = self._loop.path(self.model.mixtures.score(features[first : first + size]))
            heard.append(free.phones)
            starts.append(first + free.starts)
        cuts = np.searchsorted(np.concatenate(starts), [*ends, len(features)])
        return text_positions(np.concatenate(heard), written, cuts)

    def path(
        self, features: Floats, times: Floats, words: Sequence[int], anchors: Ints | None
    ) -> GappedPath | None:
        """Return the best path, with each window's words taken from near its anchors.

        Without anchors there are no gaps either, and there may then be no path.
        """
        offsets, step = self._phones(words)[1], self._frames(_ANCHOR_SECONDS)
        size, overlap = self._frames(_WINDOW_SECONDS), self._frames(_OVERLAP_SECONDS)
        parts, start, word, in_gap, gaps = [], 0, 0, False, anchors is not None
        while start < len(features):
            closing = len(features) - start <= size + overlap
            end = len(features) if closing else start + size
            steps = slice(max(start // step - 1, 0), (end - 1) // step + 1)
            chosen = _candidates(offsets, word, None if anchors is None else anchors[steps])
            if closing and not gaps and word + len(chosen) < len(words):
                return None
            own = [words[place] for place in chosen]
            part = self._window(features[start:end], times[start:end], own, gaps, in_gap, closing)
            if part is None:
                return None
            part = part._replace(words=np.append(chosen, -1)[part.words])
            kept = end - start if closing else _cut(part, size // 2, size - overlap)
            parts.append(GappedPath._make(values[:kept] for values in part))
            start, word = start + kept, max(word, part.words[:kept].max() + 1)
            if not closing:
                in_gap, word = part.labels[kept] == UNALIGNED, max(word, part.words[kept])
        return GappedPath._make(map(np.concatenate, zip(*parts, strict=True)))

    def _window(
        self,
        features: Floats,
        times: Floats,
        words: Sequence[int],
        gaps: bool,
        in_gap: bool,
        closing: bool,
    ) -> GappedPath | None:
        silent, graph = self.model.tree.silent, self.compiler.transcript(words)
        scores = self.model.mixtures.score(features)
        free = self._loop.path(scores)
        filler = free.scores - _FILLER * free.contrasts * free.speech
        unknown = np.ix_(free.speech, self.unknown)
        scores[unknown] = np.maximum(scores[unknown], filler[free.speech, None])
        scores[np.ix_(np.flatnonzero(np.diff(times) > _HOLE_SECONDS) + 1, ~silent)] -= _BARRED
        unit = float(np.mean(free.contrasts[free.speech] if free.speech.any() else free.contrasts))
        second = unit * self.frames_per_second if gaps else np.inf
        opening, jump, beam = (second * s for s in (_OPENING_SECONDS, _JUMP_SECONDS, _BEAM_SECONDS))
        heights = graph.nodes[:, LABEL]
        nulls = np.argsort(heights)[: np.count_nonzero(heights < 0)]
        longest = np.where(self.unknown, _UNKNOWN_STATE_SECONDS, _STATE_SECONDS)
        longest = np.where(silent | self.tags, np.inf, longest * self.frames_per_second)
        labels, before, cost = best_path(
            (graph.nodes, graph.targets, graph.costs, nulls),
            (self.model.transitions.costs, silent, longest),
            (scores, filler.astype(np.float32)),
            (0.0 if in_gap else opening, opening, jump, unit, beam),
            closing,
        )
        if cost == np.inf:
            return None
        in_word = (labels != UNALIGNED) & ~silent[labels // MARKS]
        losses = free.scores - scores[np.arange(len(scores)), labels // MARKS]
        places = np.where(in_word, before, -1)
        return GappedPath(labels, places, free.speech, losses * in_word, free.contrasts)

    def _phones(self, words: Sequence[int]) -> tuple[Ints, Ints]:
        """Return the phones of each word's first pronunciation, and where each word starts."""
        lexicon, index = self.compiler.lexicon, self.model.tree.topology.index
        ways = [lexicon.pronunciations[self.compiler.words[word]][0].phones for word in words]
        phones = np.array([index[phone] for way in ways for phone in way], np.int32)
        return phones, offsets_of([len(way) for way in ways])

    def _frames(self, seconds: float) -> int:
        return max(round(seconds * self.frames_per_second), 1)

    @cached_property
    def _loop(self) -> PhoneLoop:
        return PhoneLoop(self.model)


def _candidates(offsets: Ints, first: int, anchors: Ints | None) -> Ints:
    """Return the places of the words, from `first` on, that a window with these anchors may say."""
    starts = offsets[first:-1]
    wanted = starts < offsets[first] + _NEXT_PHONES
    if anchors is not None:
        for anchor in anchors.flat:
            wanted |= abs(starts - anchor) <= _NEAR_PHONES
        wanted &= starts < anchors.max()  # Later words could be found by chance, and too soon.
    return first + np.flatnonzero(wanted)


def _cut(path: GappedPath, least: int, most: int) -> int:
    """Return the frame at which the next window starts: after a pause, or else between words."""
    words, previous = path.words[1 : most + 1], path.words[:most]
    after_pause = (previous < 0) & ((words >= 0) | (path.labels[1 : most + 1] == UNALIGNED))
    for cuts in (after_pause, (words != previous) | (words < 0)):
        if cuts[least:].any():
            return int(np.flatnonzero(cuts)[-1]) + 1
    return most


# The best path through a transcript's graph, when any pause may open into a gap.
#
# A gap takes any frames at the filler's cost, and may pass over any number of words. It is entered
# from a state of silence and left for one, so the words around it have silence as their context.


@kernel
def best_path(
    graph: tuple[Ints, Ints, Floats, Ints],
    states: tuple[Floats, Bools, Floats],
    frames: tuple[Floats, Floats],
    penalties: tuple[float, float, float, float, float],
    closing: bool,
) -> tuple[Ints, Ints, float]:
    """Return each frame's label (UNALIGNED in a gap), the words before it, and the path's cost.

    graph: The nodes, targets and costs, and the null nodes from the highest down.
    states: Each one's transition costs, whether it is silent, and the frames that it may last
        before it pays for stretching.
    frames: (frames, states) log-likelihoods, and (frames,) the filler's.
    penalties: For starting in a gap, opening one, a jump over words and a stretched frame; and the
        beam, within which a path must stay of the gap before its word.
    closing: Whether the path must account for every word, as it must where the audio ends.
    """
    nodes, targets, arc_costs, nulls = graph
    transitions, silent, longest = states
    scores, filler = frames
    starting, opening, jumping, stretching, beam = penalties
    size = len(nodes)
    places = np.zeros(size, np.int32)
    for node in range(size):  # Each node comes after one that leads to it.
        label = nodes[node, LABEL]
        ends_word = label >= 0 and label % MARKS == ENDS_WORD and not silent[label // MARKS]
        for arc in range(nodes[node, FIRST], nodes[node, LAST]):
            places[targets[arc]] = places[node] + ends_word

    total = size + places[FINAL] + 1  # The gap before word k is node `size + k`.
    costs, ahead, origins = np.full(total, np.inf), np.full(total, np.inf), np.arange(size)
    sources, ages = np.empty((len(scores) + 1, total), np.int32), np.zeros(size, np.int32)
    costs[START] = 0.0
    for frame in range(len(scores) + 1):
        back = sources[frame]
        for index in range(size + len(nulls)):
            node = index if index < size else nulls[index - size]
            label, cost, gap = nodes[node, LABEL], costs[node], size + places[node]
            if cost == np.inf or (label < 0) != (index >= size):
                continue
            if label >= 0:
                state = label // MARKS
                stay = cost + transitions[state, 0] + stretching * (ages[node] >= longest[state])
                if stay < ahead[node]:
                    ahead[node], back[node] = stay, node
                if silent[state] and cost + opening < ahead[gap]:
                    ahead[gap], back[gap] = cost + opening, node
            for arc in range(nodes[node, FIRST], nodes[node, LAST]):
                target, step = targets[arc], cost + arc_costs[arc]
                if nodes[target, LABEL] < 0:
                    if step < costs[target]:
                        costs[target], origins[target] = step, origins[node]
                else:
                    step += transitions[nodes[target, LABEL] // MARKS, 1]
                    if step < ahead[target]:
                        ahead[target], back[target] = step, origins[node]
        if frame == len(scores):
            break
        if frame == 0:
            ahead[size], back[size] = starting, START
        earlier = size
        for gap in range(size, total):
            if costs[gap] < ahead[gap]:
                ahead[gap], back[gap] = costs[gap], gap
            if ahead[earlier] + jumping < ahead[gap]:
                ahead[gap], back[gap] = ahead[earlier] + jumping, back[earlier]
            elif ahead[gap] < ahead[earlier]:
                earlier = gap
        for node in range(size):
            label, gap, cost = nodes[node, LABEL], size + places[node], ahead[node]
            if label >= 0 and silent[label // MARKS] and costs[gap] < cost:
                cost, back[node] = costs[gap], gap
            if cost < np.inf:
                cost -= scores[frame, label // MARKS]
                ages[node] = ages[node] + 1 if back[node] == node else 1
            costs[node] = cost if cost <= ahead[gap] - filler[frame] + beam else np.inf
            ahead[node] = np.inf
        for gap in range(size, total):
            costs[gap], ahead[gap] = ahead[gap] - filler[frame], np.inf

    end = total - 1 if costs[total - 1] < costs[FINAL] else FINAL
    for node in range(0 if closing else total):
        if costs[node] < costs[end]:
            end = node
    cost, end, later = costs[end], origins[end] if end < size else end, -1
    labels, before = np.full(len(scores), UNALIGNED, np.int32), np.zeros(len(scores), np.int32)
    for frame in range(len(scores) - 1, -1 if cost < np.inf else len(scores), -1):
        before[frame] = places[end] if end < size else end - size
        if end < size:
            labels[frame] = nodes[end, LABEL] - (end == later) * (nodes[end, LABEL] % MARKS)
        end, later = sources[frame, end], end
    return labels, before, cost
