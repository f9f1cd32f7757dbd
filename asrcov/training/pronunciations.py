"""How often each pronunciation is used, and how often a pause follows each word.

Chen, Xu, Wu, Povey and Khudanpur, "Pronunciation and silence probability modeling for ASR" (2015).
"""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from asrcov.hmm import ENDS_PHONE, ENDS_WORD, SILENCE, Alignment, ContextTree
from asrcov.language import START, UNKNOWN, Lexicon
from asrcov.training.passes import Trained
from asrcov.training.shards import Shard, Workspace

_PAUSE_PRIOR = 2.0
_PAUSE_RANGE = (0.01, 0.99)

Usage = Counter[tuple[str, tuple[str, ...], bool]]
"""Counts of a word, its phones, and whether a pause came next."""


def with_probabilities(trained: Trained, work: Workspace) -> Trained:
    """Return the system with the probabilities that its alignments show.

    A pronunciation gets (count + 1), over that of the word's commonest. A pause after a word gets
    (pauses + 2 P(pause)) / (count + 2).
    """
    tree, lexicon = trained.system.model.tree, trained.system.lexicon
    usage = work.executor.map_reduce(lambda shard: _usage(shard, tree), trained.shards)
    used: Counter[tuple[str, tuple[str, ...]]] = Counter()
    seen: Counter[str] = Counter()
    paused: Counter[str] = Counter()
    for (word, phones, pause), count in sorted(usage.items()):
        word = word if word == START or word in lexicon else UNKNOWN
        used[word, phones] += count
        seen[word] += count
        paused[word] += count * pause
    entries = []
    for word, variants in lexicon.pronunciations.items():
        counts = [used[word, variant.phones] + 1 for variant in variants]
        entries += [
            (word, variant.phones, n / max(counts))
            for variant, n in zip(variants, counts, strict=True)
        ]
    usual = (paused.total() - paused[START] + 1) / (seen.total() - seen[START] + 2)
    pauses = {
        word: (paused[word] + _PAUSE_PRIOR * usual) / (n + _PAUSE_PRIOR) for word, n in seen.items()
    }
    pauses = {word: float(np.clip(p, *_PAUSE_RANGE)) for word, p in (pauses | {"": usual}).items()}
    system = replace(trained.system, lexicon=Lexicon.from_entries(entries), pauses=pauses)
    return replace(trained, system=system)


def _usage(shard: Shard, tree: ContextTree) -> Usage:
    usage: Usage = Counter()
    speech, labels = shard.speech(), shard.alignment().labels
    silence = (tree.topology.phones[SILENCE],)
    for transcript, span in zip(speech.transcripts, speech.utterances(), strict=True):
        alignment = Alignment(labels[span])
        if not (alignment.states[:1] >= 0).any():
            continue
        ends = Alignment(alignment.labels[alignment.marks >= ENDS_PHONE])
        phones = [tree.topology.phones[phone] for phone in tree.phones[ends.states].tolist()]
        spoken = [
            (),
            *(tuple(phones[a:b]) for a, b in pairwise(ends.spans(ENDS_WORD).tolist())),
            (),
        ]
        words = iter((START, *transcript))
        usage.update(
            (next(words), this, following == silence)
            for this, following in pairwise(spoken)
            if this != silence
        )
    return usage
