"""`asrcov info`: what a model holds."""

import argparse
import dataclasses
import json
from typing import Any

import numpy as np

from asrcov.cli.columns import columns
from asrcov.cli.inputs import open_model
from asrcov.recognizer import Recognizer
from asrcov.recognizer.enrolment import SpeakerProjection


def main(arguments: argparse.Namespace) -> int:
    facts = _facts(open_model(arguments))
    if arguments.json:
        print(json.dumps(facts, ensure_ascii=False))
    else:
        rows = [(key.replace("_", " "), _shown(value)) for key, value in facts.items()]
        print(columns(rows, left=2))
    return 0


def _facts(recognizer: Recognizer) -> dict[str, Any]:
    model = recognizer.model
    system, language = model.system, model.language
    tree, mixtures = system.model.tree, system.model.mixtures
    frontend = model.frontend.settings
    affine, first = system.projection.affine, frontend.first_projection()
    own = affine and first is not None and np.array_equal(affine.matrix, first)
    return {
        "sample_rate": recognizer.sample_rate or None,
        "frontend": type(frontend).__name__.removeprefix("Trained"),
        "frame_rate": frontend.frames_per_second,
        "frontend_dimension": frontend.width,
        "cmvn": frontend.cmvn,
        "vtln": model.frontend.vtln is not None,
        "features": "linear projection" if own else "LDA and MLLT" if affine else "deltas",
        "dimension": mixtures.gaussians.means.shape[1],
        "speaker_adaptive": system.speaker_space is not None,
        "fixed_speaker": isinstance(system.projection, SpeakerProjection),
        "mapping": _kind(system.mapping),
        "adaptation": _kind(model.adaptation),
        "covariances": mixtures.family,
        "context": tree.width,
        "leaves": len(tree),
        "gaussians": len(mixtures.log_weights),
        "parameters": int(mixtures.parameters),
        "multiply_adds": int(mixtures.multiply_adds),
        "words": len(recognizer.vocabulary),
        "metric": "CER" if language.vocabulary.unspaced else "WER",
        "one_word": language.one_word,
        "ngrams": list(language.lm.sizes),
        "rescoring_ngrams": list(model.rescoring.new.sizes) if model.rescoring else None,
        "graph_nodes": len(model.built_graph.nodes) if model.built_graph else None,
        **dataclasses.asdict(model.weights),
        "phones": list(tree.topology.phones[2:]),
    }


def _kind(part: object) -> str | None:
    return None if part is None else type(part).__name__


def _shown(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case list():
            return " ".join(map(_shown, value))
    return "none" if value is None else str(value)
