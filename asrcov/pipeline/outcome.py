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
from asrcov.recognizer import DecodingModel, Language
from asrcov.recognizer.evaluation import figures_of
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
            sets[name], files = _scores(folds)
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


def _scores(folds: list[Scored]) -> tuple[dict[str, Any], dict[str, str]]:
    figures, files = figures_of([(said, heard, language) for said, _, heard, language in folds])
    parts = [part for _, decoded, *_ in folds for part in decoded]
    fit, frames = sum(part.log_likelihood for part in parts), sum(part.frames for part in parts)
    figures["log_likelihood"] = round(fit / frames, 4) if frames and np.isfinite(fit) else None
    figures["decode_seconds"] = round(sum(part.seconds for part in parts), 2)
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
