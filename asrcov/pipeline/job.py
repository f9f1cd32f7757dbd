"""One job: train, decode and score every fold of a corpus, and write the results."""

import json
import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, chdir, suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from asrcov.base import InputError, archive
from asrcov.base.folders import cache_folder
from asrcov.corpus import Corpus, Source
from asrcov.corpus.source import existing
from asrcov.parallel import Executor
from asrcov.pipeline.cache import Cache, Stage
from asrcov.pipeline.keys import Part, cache_key
from asrcov.pipeline.outcome import outcome
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.settings import Configuration, Settings, configure
from asrcov.recognizer import DecodingModel

RESULT_FORMAT_VERSION = 1

_MODEL_FILE = "model.asrcov"
_OCCASIONAL_FILES = (
    "test.ref.txt",
    "test.hyp.txt",
    "test.speakers.txt",
    "unknown_words.txt",
    "covariance.json",
)


@dataclass(frozen=True)
class Fold:
    """A corpus whose sets have been hashed."""

    corpus: Corpus
    train: Part
    dev: Part
    test: Part
    everything: Part | None
    """Train and dev together, where dev was held out of the training data."""

    @classmethod
    def all_of(cls, source: Source) -> list["Fold"]:
        """List a corpus and hash its content, which also shows that every file is there."""
        folds = []
        for corpus in source.folds():
            train, dev, test = map(Part, (corpus.train, corpus.dev, corpus.test))
            everything = Part(corpus.train + corpus.dev) if corpus.held_out_dev else None
            folds.append(cls(corpus, train, dev, test, everything))
        return folds


class Job:
    """The stages that end in one result. Making a job computes nothing."""

    def __init__(self, folds: list[Fold], settings: Settings, cache: Cache) -> None:
        self._seed = settings.seed
        self._corpus_key = cache_key([(fold.train, fold.dev, fold.test) for fold in folds])
        self._readers: list[Stage[Any]] = []
        plans, dev, test = [], [], []
        for fold in folds:
            plan = Plan(cache, settings, fold.corpus, fold.train, fold.dev)
            dev.append(_scored(plan, fold.dev))
            self._readers += _readers(plan, fold.dev)
            if not settings.dev_only:
                if fold.everything and settings.retrain:
                    plan = Plan(cache, settings, fold.corpus, fold.everything, fold.dev, tuned=plan)
                test.append(_scored(plan, fold.test))
                self._readers += _readers(plan, fold.test)
            plans.append(plan)
        self._plans, self._model = plans, plans[0].model
        self._result = cache.stage(
            "result",
            outcome,
            settings.seed,
            trained=[plan.final for plan in plans],
            model=self._model,
            train=plans[0].train,
            dev=dev,
            test=test,
        )

    def read_inputs(self) -> None:
        """Read each of the user's files that is new, so that a bad one is found before training."""
        if not self._result.finished:
            train_folds_at_once(self._plans)
        for stage in self._readers:
            if not (self._result.finished or stage.finished):
                _ = stage.value

    def write(self, out_dir: Path, about: Mapping[str, Any], save_model: bool = True) -> float:
        """Write the model, the transcripts and result.json with `about`. Return the dev WER."""
        self.read_inputs()
        for plan in () if self._result.finished else self._plans:
            _ = plan.weights.value  # Other processes may be training what comes after.
        found = self._result.value
        for warning in found.summary["warnings"]:
            logging.getLogger(__name__).warning("%s", warning)
        result = {
            "format_version": RESULT_FORMAT_VERSION,
            "version": metadata.version("asrcov"),
            **about,
            **found.summary,
            **self._progress(),
            "provenance": {"seed": self._seed, "corpus_hash": self._corpus_key, **found.provenance},
        }
        files = {name: text.encode() for name, text in found.texts.items()}
        files["result.json"] = _json(result)
        is_there = archive.is_intact(out_dir / _MODEL_FILE, found.model_stamp)
        model = self._model.value if save_model and not is_there else None
        _replace_results(out_dir, files, model, stale_model=not (is_there or save_model))
        return float(found.summary["sets"]["dev"]["wer"])

    def _progress(self) -> dict[str, Any]:
        """Return each stage's seconds over all folds, and its iterations in one of them."""
        totals: dict[str, float] = {}
        iterations = {}
        for name, spent, notes in self._result.history.values():
            totals[name] = totals.get(name, 0.0) + spent
            if notes and (name not in iterations or "dev_wer" in notes[0]):
                iterations[name] = [_rounded(note) for note in notes]
        return {"seconds": {k: round(v, 2) for k, v in totals.items()}, "iterations": iterations}


def write_failure(out_dir: Path, about: Mapping[str, Any], error: str) -> None:
    failure = {"format_version": RESULT_FORMAT_VERSION, **about, "error": error}
    archive.write_atomically(out_dir / "failure.json", [_json(failure)])


def _replace_results(
    out_dir: Path, files: Mapping[str, bytes], model: DecodingModel | None, stale_model: bool
) -> None:
    """Write the files that differ, and any model. result.json is there only while all agree."""
    changed = [name for name, content in files.items() if not _holds(out_dir / name, content)]
    names = list(dict.fromkeys([*changed, "result.json"])) if changed or model else []
    stale = ["failure.json", *(name for name in _OCCASIONAL_FILES if name not in files)]
    for name in [*names[-1:], *stale, *[_MODEL_FILE] * stale_model]:
        with suppress(OSError):  # If the folder cannot be changed, writing says so.
            (out_dir / name).unlink()
    if model:
        archive.save(out_dir / _MODEL_FILE, model)
    for name in names:
        archive.write_atomically(out_dir / name, [files[name]])


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def _readers(plan: Plan, part: Part) -> list[Stage[Any]]:
    """Return the stages that read a plan's lexicon, language models and audio."""
    return [*plan.checks, plan.features(part), plan.features(plan.train)]


def _scored(plan: Plan, part: Part) -> list[Any]:
    return [part, plan.decoded(part), plan.hypotheses(part), plan.language]


def _rounded(note: Mapping[str, Any]) -> dict[str, Any]:
    """Keep six digits. JSON has no infinity and no NaN, so those are left out."""
    return {
        key: float(f"{value:.6g}") if isinstance(value, float) else value
        for key, value in note.items()
        if not isinstance(value, float) or math.isfinite(value)
    }


def _json(data: Mapping[str, Any]) -> bytes:
    """Return JSON with a line for each key, which is short and reads well in a diff."""
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in data.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


# Training a job's folds at once, each in a process of its own.
#
# With short utterances, Python's global lock keeps a second thread idle for much of the time. The
# processes share nothing but the cache, where the job finds their systems or waits for them.

_PARALLEL_SECONDS = (600.0, 3 * 3600.0)
"""Of training audio. Less does not repay a process's start, and more keeps threads busy."""


def train_folds_at_once(plans: Sequence[Plan]) -> None:
    """Start on the plans' recipes from the last, for a job that will begin by tuning the first."""
    tuned = [plan.tuned for plan in plans if plan.tuned]
    waiting = [plan for plan in (*tuned, *plans) if not plan.base.finished]
    if len(waiting) < 2:
        return
    cache = waiting[0].cache
    seconds = sum(utterance.audio.seconds for utterance in waiting[0].train.value)
    if _PARALLEL_SECONDS[0] <= seconds <= _PARALLEL_SECONDS[1]:
        parts = [(plan.settings, plan.corpus, plan.train, plan.dev) for plan in waiting[:0:-1]]
        cache.executor.start_in_processes([partial(_train, cache.root, part) for part in parts])


def _train(root: Path, parts: tuple[Any, ...], executor: Executor) -> None:
    _ = Plan(Cache(root, executor), *parts).base.value


# Running jobs in this process, which share executors and read each corpus once.


@dataclass(frozen=True)
class Request:
    """One job, as plain data that can be sent to another process."""

    config: Mapping[str, Any]
    out_dir: Path
    overrides: tuple[str, ...] = ()
    experiment: str | None = None
    system: str | None = None
    swept: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The values of each key that its sweep varies, as typed. The first is the baseline."""
    origin: Path = field(default_factory=Path.cwd)
    """Where relative paths start, even if Hydra has moved into the job's folder."""

    def configuration(self) -> Configuration:
        with chdir(self.origin):
            return configure(self.config, self.overrides)

    def about(self) -> dict[str, Any]:
        """Return what the job's result.json or failure.json says of it."""
        return {key: getattr(self, key) for key in ("experiment", "system", "overrides", "swept")}


class Runner(ExitStack):
    """Leaving the `with` block stops the executors."""

    def __init__(self) -> None:
        super().__init__()
        self._folds: dict[Source, list[Fold]] = {}
        self._caches: dict[str, Cache] = {}
        self._unreachable: dict[str, str] = {}

    def list_corpus(self, request: Request) -> None:
        configuration = request.configuration()
        self._listed(configuration.source, request.origin)
        if arpa := configuration.settings.rescore_lm:
            existing(arpa, "rescore_lm")

    def read_inputs(self, request: Request) -> None:
        self._job(request.configuration(), request.origin).read_inputs()

    def run(self, request: Request) -> float:
        """Write the job's files, and return its dev WER."""
        configuration = request.configuration()
        about = request.about() | {"config": configuration.resolved}
        job = self._job(configuration, request.origin)
        wer = job.write(request.out_dir, about, configuration.resolved["save_model"])
        logging.getLogger(__name__).info("Finished, with a dev error rate of %.2f%%.", wer)
        return wer

    def _listed(self, source: Source, origin: Path) -> list[Fold]:
        if source not in self._folds:
            with chdir(origin):
                self._folds[source] = Fold.all_of(source)
        return self._folds[source]

    def _job(self, configuration: Configuration, origin: Path) -> Job:
        folds = self._listed(configuration.source, origin)
        with chdir(origin):
            if (kind := repr(configuration.resolved["executor"])) in self._unreachable:
                raise InputError(self._unreachable[kind])
            if kind not in self._caches:
                try:
                    executor = self.enter_context(configuration.executor)
                except InputError as error:  # Each job of a sweep would wait for it in turn.
                    self._unreachable[kind] = str(error)
                    raise
                self._caches[kind] = Cache(cache_folder(), executor)
            return Job(folds, configuration.settings, self._caches[kind])
