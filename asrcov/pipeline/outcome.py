"""The last stage: what a job reports, pooled over its folds."""

import json
import logging
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrcov.base import Floats, archive, counted, listing, stored
from asrcov.corpus import Utterance
from asrcov.gaussians import Occupancies
from asrcov.pipeline.evaluation import Decoded
from asrcov.pipeline.keys import provenance
from asrcov.pipeline.language_models import unknown_words
from asrcov.recognizer import DecodingModel, Language, Vocabulary
from asrcov.scoring import ErrorCounts, count_errors
from asrcov.scoring.scores import letters
from asrcov.scoring.significance import LEAST_SPEAKERS
from asrcov.training import Shard, Trained, Workspace

log = logging.getLogger(__name__)

_TELLING_SHARE = 0.2
"""Of the errors. With fewer unknown words, they are not what a user should mend first."""

Scored = tuple[list[Utterance], list[Decoded], dict[str, tuple[str, ...]], Language]
"""One fold's utterances, their lattices and hypotheses, and the words that it could recognise."""


@stored("outcome")
@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]
    texts: dict[str, str]
    """Files to write, by name."""
    model_stamp: str
    """Tells whether a file holds the model, which is not stored here because its parts are."""
    provenance: dict[str, Any]


def outcome(
    work: Workspace,
    trained: list[Trained],
    model: DecodingModel,
    train: list[Utterance],
    dev: list[Scored],
    test: list[Scored],
) -> Outcome:
    """Describe the first fold's system, and the errors of all."""
    acoustic, vocabulary = model.system.model, model.language.vocabulary
    unknown = unknown_words(train, vocabulary, model.system.lexicon)
    if skipped := sorted({name for fold in trained for name in fold.unaligned()}):
        number = counted(len(skipped), "training utterance fits", "training utterances fit")
        log.warning("%s no path, and had to be skipped: %s", number, listing(skipped))
    counts = Counter(trained[0].counts)
    counts |= {
        "unknown_training_words": unknown.total(),
        "unsayable_words": len(model.language.unsayable()),
    }
    sets, texts = {}, {}
    if acoustic.mixtures.has_own_gaussians:
        texts["covariance.json"] = _covariances(trained[0], work)
    for name, folds in {"dev": dev, "test": test}.items():
        if folds:
            sets[name], files = _scores(folds, vocabulary)
            texts |= {f"{name}.{suffix}.txt": text for suffix, text in files.items()}
            for part in (part for _, decoded, *_ in folds for part in decoded):
                counts.update({f"{name}_{kind}": count for kind, count in part.counts.items()})
    if unknown:
        texts["unknown_words.txt"] = "".join(f"{word} {n}\n" for word, n in unknown.most_common())
    reason = "No path through the transcript fits the audio, even with the widest beam."
    mapping = model.system.mapping
    mapped, mapping_cost = (mapping.parameter_count, mapping.multiply_adds) if mapping else (0, 0)
    summary = {
        "gaussians": len(acoustic.mixtures.log_weights),
        "leaves": len(acoustic.tree),
        "parameters": acoustic.mixtures.parameters + mapped,
        "shared_parameters": acoustic.mixtures.shared_parameters + mapped,
        "multiply_adds": acoustic.mixtures.multiply_adds + mapping_cost,
        "lm_weight": model.weights.lm_weight,
        "insertion_penalty": model.weights.insertion_penalty,
        "train_seconds": round(sum(utterance.audio.seconds for utterance in train), 2),
        "warnings": _warnings(sets.get("test", sets["dev"])),
        "skipped": [{"id": name, "reason": reason} for name in skipped],
        "counts": dict(sorted(counts.items())),
        "sets": sets,
    }
    return Outcome(summary, texts, archive.stamp_of(model), provenance())


def _scores(folds: list[Scored], vocabulary: Vocabulary) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a set's figures and files. An utterance in several folds gets each one's number."""
    repeats = Counter(utterance.id for utterances, *_ in folds for utterance in utterances)
    rows, spoken, unknown, surprise = [], 0, 0, 0.0
    for fold, (utterances, decoded, hypotheses, language) in enumerate(folds, 1):
        speeches = [part.shard.speech() for part in decoded]
        references = {k: v for s in speeches for k, v in zip(s.ids, s.transcripts, strict=True)}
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
    parts = [part for _, decoded, *_ in folds for part in decoded]
    fit, frames = sum(part.log_likelihood for part in parts), sum(part.frames for part in parts)
    perplexity, split = np.exp(surprise / max(spoken, 1)), tuple if vocabulary.unspaced else letters
    by_letter = (count_errors(split(said), split(heard)) for _, _, said, heard in rows)
    figures: dict[str, Any] = sum(groups.values(), ErrorCounts()).as_dict() | {
        "cer": round(sum(by_letter, ErrorCounts()).wer, 4),
        "oov_rate": round(100 * unknown / max(spoken, 1), 4),
        "perplexity": round(float(perplexity), 2) if np.isfinite(perplexity) else None,
        "log_likelihood": round(fit / frames, 4) if frames and np.isfinite(fit) else None,
        "audio_seconds": round(sum(u.audio.seconds for _, u, _, _ in rows), 2),
        "decode_seconds": round(sum(part.seconds for part in parts), 2),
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


def _warnings(figures: dict[str, Any]) -> list[str]:
    """Each unknown word is at least one error, and usually costs a neighbour too."""
    if (unknown := figures["oov_rate"]) < max(_TELLING_SHARE * figures["wer"], 1):
        return []
    return [
        f"{unknown:.0f}% of the scored words are out of vocabulary, so no system can get them "
        "right. Give text that has them as corpus.lm_text, and add them to any corpus.lexicon."
    ]


def _covariances(trained: Trained, work: Workspace) -> str:
    """Return, for the report's picture, a speech Gaussian's sample and modelled covariances."""
    mixtures, tree = trained.mixtures, trained.system.model.tree
    frames = sum(
        np.bincount(s.alignment().states + 1, minlength=len(tree) + 1)[1:] for s in trained.shards
    )
    state = int(np.argmax(np.where(tree.silent, 0, frames / mixtures.layout.sizes)))

    def in_state(shard: Shard) -> Floats:
        return np.asarray(shard.features()[shard.alignment().states == state])

    features = np.vstack(work.executor.map(in_state, trained.shards[:16]))
    posteriors = mixtures.posteriors(
        features, Occupancies.of_alignment(np.full(len(features), state))
    )
    gaussian = np.bincount(posteriors.gaussians, posteriors.weights, 1).argmax()
    own = posteriors.gaussians == gaussian
    model = mixtures.gaussians.full_covariances(np.array([gaussian]))[0]
    sample = (
        np.cov(features[posteriors.frames[own]].T, aweights=posteriors.weights[own], bias=True)
        if own.any()
        else model
    )
    return json.dumps({"sample": sample.round(4).tolist(), "model": model.round(4).tolist()})
