"""Interpolated modified Kneser-Ney estimation, with pruning."""

from array import array
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, pairwise

import numpy as np

from asrcov.base import Bools, Checked, Floats, InputError, Ints, NonNegative, stored
from asrcov.language.ngram import END, NEVER, START, UNKNOWN, NgramModel, Order
from asrcov.language.spelling import Spelling

MAX_TEXT_WORDS = 250_000_000

_START, _END = 0, 1
_FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


@stored("kneser_ney")
@dataclass(frozen=True)
class KneserNey(Checked, group="language"):
    """Three discounts an order, interpolated down to a uniform distribution.

    Pruning goes from the highest order down, and hands each pruned n-gram's count to the order
    below. Otherwise that order would stay fitted to novel contexts only, and predict badly.
    """

    order: Order = 3
    prune: NonNegative = 3e-7
    """The relative entropy, in nats a word, that an n-gram must save to stay. 0 keeps them all."""

    def estimate(
        self, sentences: Iterable[Sequence[str]], vocabulary: Collection[str] | None = None
    ) -> NgramModel:
        """Return a model of the text's words or, if there is one, of the vocabulary.

        The text is respelled to match the vocabulary, and its other words become <unk>.
        """
        words, tokens = _encode(sentences, vocabulary)
        levels = _count(tokens, len(words), self.order)
        _smooth(levels)
        if self.prune:
            for order in range(len(levels), 1, -1):
                _prune(levels, order, self.prune * len(tokens))
                _smooth(levels)
        return _assemble(words, levels)


@dataclass
class _Level:
    """The n-grams of one order. Parents and suffixes are indices into the order below."""

    parents: Ints
    suffixes: Ints
    labels: Ints
    counts: Ints
    kept: Bools
    probabilities: Floats = field(init=False)
    totals: Floats = field(init=False)
    """(n-grams of the order below,) Each history's adjusted count."""
    backoffs: Floats = field(init=False)
    """(n-grams of the order below,) The share of each history that the order below predicts."""


def _encode(
    sentences: Iterable[Sequence[str]], vocabulary: Collection[str] | None
) -> tuple[tuple[str, ...], Ints]:
    """Return the words, and the text as their indices with <s> and </s> around each sentence."""
    ids = {START: _START, END: _END}
    for word in sorted(vocabulary or ()):
        ids.setdefault(word, len(ids))
    spelling = Spelling(ids)

    @cache
    def indices(token: str) -> list[int]:
        if vocabulary is None:
            words = [] if token in (START, END) else [token]
        else:
            words = [word if word in ids else UNKNOWN for word in spelling.match([token])]
        return [ids.setdefault(word, len(ids)) for word in words]

    tokens = array("i")
    for sentence in sentences:
        tokens.fromlist([_START, *chain.from_iterable(map(indices, sentence)), _END])
        if len(tokens) > MAX_TEXT_WORDS:
            raise InputError(f"The text has over {MAX_TEXT_WORDS:,} words. Give an ARPA model.")
    if not np.any(np.asarray(tokens) > _END):
        raise InputError("There are no words to estimate a language model from. Give some text.")
    return tuple(ids), np.asarray(tokens)


def _count(tokens: Ints, size: int, order: int) -> list[_Level]:
    """Count the n-grams of each order that any sentence is long enough for."""
    root = np.zeros(size, np.int32)
    counts = np.bincount(tokens[tokens != _START], minlength=size)
    levels = [_Level(root, root, np.arange(size), counts, np.ones(size, bool))]
    ngrams = tokens  # The n-gram that ends at each place, or -1 if it would start before <s>.
    while len(levels) < order and (fits := (ngrams[:-1] >= 0) & (tokens[1:] != _START)).any():
        keys = ngrams[:-1][fits].astype(np.int64) * size + tokens[1:][fits]
        keys, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
        suffixes = np.empty(len(keys), np.int32)
        suffixes[inverse] = ngrams[1:][fits]
        parents, labels = (part.astype(np.int32) for part in np.divmod(keys, size))
        levels.append(_Level(parents, suffixes, labels, counts, np.ones(len(keys), bool)))
        ngrams = np.full(len(tokens), -1, np.int32)
        ngrams[1:][fits] = inverse
    return levels


def _smooth(levels: list[_Level]) -> None:
    """Set the probabilities and back-off weights, given which n-grams are kept."""
    # Below the top, an n-gram counts each word that precedes it once, or in full if that was
    # pruned. One that starts with <s> has no such words, and keeps its own count.
    adjusted = [levels[-1].counts]
    for higher, level in pairwise(reversed(levels)):
        shares = np.where(higher.kept, 1, adjusted[0])
        handed = np.bincount(higher.suffixes, shares, len(level.counts)).astype(np.int64)
        adjusted.insert(0, np.where(handed > 0, handed, level.counts))

    lower = np.array([1 / (len(levels[0].counts) - 1)])  # Uniform over all but <s>.
    for level, counts in zip(levels, adjusted, strict=True):
        level.totals = np.maximum(np.bincount(level.parents, counts, len(lower)), 1.0)
        own = level.kept * (counts - _discounts(counts)) / level.totals[level.parents]
        level.backoffs = 1.0 - np.bincount(level.parents, own, len(lower))
        level.probabilities = lower = own + level.backoffs[level.parents] * lower[level.suffixes]


def _discounts(counts: Ints) -> Floats:
    """Return each count's discount: D_k = k - (k + 1) Y n_{k+1} / n_k, Y = n_1 / (n_1 + 2 n_2)."""
    n = np.bincount(np.minimum(counts, 5), minlength=6)
    k = np.arange(1, 4)
    discounts = k - (k + 1) * n[1] / max(n[1] + 2 * n[2], 1) * n[k + 1] / np.maximum(n[k], 1)
    sound = n[1:5].all() and (discounts > 0).all()  # A tiny text gives neither.
    return np.array([0, *(discounts if sound else _FALLBACK_DISCOUNTS)])[np.minimum(counts, 3)]


def _prune(levels: list[_Level], order: int, threshold: float) -> None:
    """Drop the n-grams of one order that save too few nats, unless they start a longer one."""
    level, below = levels[order - 1], levels[order - 2]
    explicit = level.probabilities
    backed_off = level.backoffs[level.parents] * below.probabilities[level.suffixes]
    # The last two terms allow for the freed mass, which the history's other words share.
    divergences = explicit * np.log(explicit / backed_off) - explicit + backed_off
    level.kept = level.totals[level.parents] * divergences >= threshold
    if order < len(levels):
        level.kept[levels[order].parents[levels[order].kept]] = True


def _assemble(words: tuple[str, ...], levels: list[_Level]) -> NgramModel:
    parents, nodes = [np.array([-1])], np.zeros(1, np.int64)
    for level in levels:
        parents.append(nodes[level.parents[level.kept]])
        nodes = nodes[-1] + np.cumsum(level.kept)
    labels = [np.zeros(1, int), *(level.labels[level.kept] for level in levels)]
    probabilities = [np.ones(1), *(level.probabilities[level.kept] for level in levels)]
    backoffs = [higher.backoffs[level.kept] for level, higher in pairwise(levels)]
    log_probabilities = np.log(np.concatenate(probabilities))
    log_probabilities[1 + _START] = NEVER
    return NgramModel(
        words,
        np.concatenate(parents).astype(np.int32),
        np.concatenate(labels).astype(np.int32),
        log_probabilities.astype(np.float32),
        np.log(np.concatenate([[1], *backoffs, np.ones(levels[-1].kept.sum())])).astype(np.float32),
    )
