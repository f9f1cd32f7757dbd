"""The error rates of a set, and what explains them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from asrcov.corpus import Utterance
from asrcov.recognizer.language import Language
from asrcov.scoring import ErrorCounts, count_errors
from asrcov.scoring.scores import letters
from asrcov.scoring.significance import LEAST_SPEAKERS

Recognised = tuple[Sequence[Utterance], Mapping[str, Sequence[str]], Language]
"""One fold's utterances, their hypotheses, and the words that it could recognise."""


def figures_of(folds: Sequence[Recognised]) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a set's figures and files. An utterance in several folds gets each one's number."""
    repeats = Counter(utterance.id for utterances, *_ in folds for utterance in utterances)
    vocabulary = folds[0][2].vocabulary
    rows, spoken, unknown, surprise = [], 0, 0, 0.0
    for fold, (utterances, hypotheses, language) in enumerate(folds, 1):
        references = {u.id: language.vocabulary.spell(u.words) for u in utterances}
        sentences = [list(filter(vocabulary.is_speech, words)) for words in references.values()]
        known = set(language.lexicon.words)
        spoken += (length := sum(map(len, sentences)))
        unknown += sum(word not in known for words in sentences for word in words)
        surprise += length * np.log(language.lm.perplexity(sentences))
        for u in utterances:
            name = u.id if repeats[u.id] == 1 else f"{u.id}-fold{fold}"
            said, heard = vocabulary.scored(references[u.id]), vocabulary.scored(hypotheses[u.id])
            rows.append((name, u, said, heard))
    by_speaker = len({u.group or u.speaker for _, u, _, _ in rows}) >= LEAST_SPEAKERS
    groups: dict[str, ErrorCounts] = {}
    for _, u, reference, hypothesis in rows:
        group = (u.group or u.speaker) if by_speaker else u.id
        groups[group] = groups.get(group, ErrorCounts()) + count_errors(reference, hypothesis)
    alone = all(u.speaker == u.id for _, u, _, _ in rows)
    perplexity, split = np.exp(surprise / max(spoken, 1)), tuple if vocabulary.unspaced else letters
    by_letter = (count_errors(split(said), split(heard)) for _, _, said, heard in rows)
    figures: dict[str, Any] = sum(groups.values(), ErrorCounts()).as_dict() | {
        "cer": round(sum(by_letter, ErrorCounts()).wer, 4),
        "oov_rate": round(100 * unknown / max(spoken, 1), 4),
        "perplexity": round(float(perplexity), 2) if np.isfinite(perplexity) else None,
        "audio_seconds": round(sum(u.audio.seconds for _, u, _, _ in rows), 2),
        "groups": {
            "unit": "utterance" if not by_speaker else "cluster" if alone else "speaker",
            "names": list(groups),
            "words": [counts.words for counts in groups.values()],
            "errors": [counts.errors for counts in groups.values()],
        },
    }
    if vocabulary.unspaced:
        figures["metric"] = "CER"
    files = {
        "ref": "".join(" ".join((name, *words)) + "\n" for name, _, words, _ in rows),
        "hyp": "".join(" ".join((name, *words)) + "\n" for name, _, _, words in rows),
        "speakers": "".join(f"{name} {u.group or u.speaker}\n" for name, u, _, _ in rows),
    }
    return figures, files
