"""One job: train, decode and score every fold of a corpus, and write the results."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from asrcov.base import archive
from asrcov.corpus import Corpus, Source
from asrcov.pipeline import evaluation
from asrcov.pipeline.cache import Cache, Stage
from asrcov.pipeline.keys import Part, key_of
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.results import Outcome, outcome
from asrcov.pipeline.settings import Settings

RESULT_FORMAT_VERSION = 1

_LIBRARIES = ("numpy", "scipy", "numba", "soundfile", "soxr", "hydra-core")


@dataclass(frozen=True)
class Fold:
    corpus: Corpus
    train: Part
    dev: Part
    test: Part
    everything: Part | None
    """Train and dev together, where dev was held out of the training data."""

    @classmethod
    def all_of(cls, source: Source) -> list["Fold"]:
        """List a corpus and hash its content, which also shows that every file is there."""
        return [
            cls(
                c,
                Part(c.train),
                Part(c.dev),
                Part(c.test),
                Part(c.train + c.dev) if c.held_out_dev else None,
            )
            for c in source.folds()
        ]


class Job:
    def __init__(self, folds: list[Fold], settings: Settings, cache: Cache) -> None:
        self._seed = settings.seed
        self._corpus_key = key_of([(fold.train, fold.dev, fold.test) for fold in folds])
        sets: dict[str, list[Any]] = {"dev": [], "test": []}
        plans = []
        for fold in folds:
            plan = Plan(cache, settings, fold.corpus, fold.train, fold.dev)
            sets["dev"].append(_scored(plan, fold.dev))
            if not settings.dev_only:
                if fold.everything and settings.retrain:
                    plan = Plan(cache, settings, fold.corpus, fold.everything, fold.dev, tuned=plan)
                sets["test"].append(_scored(plan, fold.test))
            plans.append(plan)
        # Words come first, so that a bad lexicon or language model is found before any training.
        self.stage: Stage[Outcome] = cache.stage(
            "result",
            outcome,
            settings.seed,
            languages=[plan.language for plan in plans],
            audio=[
                [plan.features(part) for part in (f.dev, *[f.test] * (not settings.dev_only))]
                for plan, f in zip(plans, folds, strict=True)
            ],
            trained=[plan.final for plan in plans],
            engine=plans[0].engine,
            train=plans[0].train,
            **sets,
        )

    @property
    def model_file(self) -> Path:
        return self.stage.value.model_file

    def write(self, out_dir: Path, about: Mapping[str, Any]) -> dict[str, Any]:
        """Write the model, the transcripts and, last, result.json, which also holds `about`."""
        found, seconds, iterations = self.stage.value, Counter[str](), {}
        for name, spent, notes in self.stage.history.values():
            seconds[name] += spent
            if notes and (name not in iterations or "dev_wer" in notes[0]):
                iterations[name] = notes
        result = {
            "format_version": RESULT_FORMAT_VERSION,
            "version": metadata.version("asrcov"),
            **about,
            **found.summary,
            "seconds": {name: round(spent, 2) for name, spent in seconds.items()},
            "iterations": {
                name: [_rounded(n) for n in notes] for name, notes in iterations.items()
            },
            "provenance": {
                "seed": self._seed,
                "corpus_hash": self._corpus_key,
                "libraries": {name: metadata.version(name) for name in _LIBRARIES},
            },
        }
        for name, text in found.texts.items():
            write_if_changed(out_dir / name, text.encode())
        write_if_changed(out_dir / "model.asrcov", found.model_file.read_bytes())
        write_if_changed(out_dir / "result.json", _json(result))
        (out_dir / "failure.json").unlink(missing_ok=True)
        return result


def write_failure(out_dir: Path, about: Mapping[str, Any], error: str) -> None:
    failure = {"format_version": RESULT_FORMAT_VERSION, **about, "error": error}
    write_if_changed(out_dir / "failure.json", _json(failure))


def write_if_changed(path: Path, content: bytes) -> None:
    if not (
        path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
    ):
        archive.write_atomically(path, [content])


def _scored(plan: Plan, part: Part) -> list[Any]:
    decoded = plan.decoded(part)
    hypotheses = plan.cache.stage(
        "score", evaluation.transcribe, engine=plan.engine, decoded=decoded
    )
    return [part, decoded, hypotheses]


def _rounded(note: Mapping[str, Any]) -> dict[str, Any]:
    return {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in note.items()}


def _json(data: Mapping[str, Any]) -> bytes:
    """Return JSON with a line for each key, which is short and reads well in a diff."""
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items()
    )
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
