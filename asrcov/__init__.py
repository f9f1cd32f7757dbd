"""An HMM speech recogniser for comparing covariance models.

The names here and in `asrcov.scoring` are public. All other modules are internal.
A name's module is imported when the name is first used, so that the command line starts quickly.
"""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asrcov.adaptation import Adaptation
    from asrcov.base.errors import InputError
    from asrcov.base.records import stored
    from asrcov.corpus import AudioArray, AudioFile, Corpus, FeatureArray, Source, Utterance
    from asrcov.experiment.frame import load_results
    from asrcov.frontend import Frontend
    from asrcov.gaussians import (
        Backend,
        DiagonalGaussians,
        FullGaussians,
        Gaussians,
        LogLinear,
        Stats,
    )
    from asrcov.gaussians.estimator import CovarianceMixture
    from asrcov.language.arpa_writer import estimate_lm
    from asrcov.mappings import FeatureMap
    from asrcov.pipeline.api import choice, train
    from asrcov.pipeline.hydra_job import run
    from asrcov.recognizer import Gap, Phone, Recognizer, Transcript, Word
    from asrcov.report.figures import plot
    from asrcov.training.discriminative.criteria import Criterion
    from asrcov.training.mappings import Mapping

__all__ = [
    "Adaptation",
    "AudioArray",
    "AudioFile",
    "Backend",
    "Corpus",
    "CovarianceMixture",
    "Criterion",
    "DiagonalGaussians",
    "FeatureArray",
    "FeatureMap",
    "Frontend",
    "FullGaussians",
    "Gap",
    "Gaussians",
    "InputError",
    "LogLinear",
    "Mapping",
    "Phone",
    "Recognizer",
    "Source",
    "Stats",
    "Transcript",
    "Utterance",
    "Word",
    "choice",
    "estimate_lm",
    "load_results",
    "plot",
    "run",
    "stored",
    "train",
]
if not importlib.util.find_spec("sklearn"):  # So that `import *` works without the extra.
    __all__.remove("CovarianceMixture")

# In a clone, conf/, data/ and experiments/ lie beside the package, and not in it.
if not os.path.isdir(os.path.join(__path__[0], "conf")):  # noqa: PTH112, PTH118 (pathlib is slow)
    __path__.append(os.path.dirname(__path__[0]))  # noqa: PTH120

_NAMES = {
    "adaptation": ("Adaptation",),
    "base.errors": ("InputError",),
    "base.records": ("stored",),
    "corpus": ("AudioArray", "AudioFile", "Corpus", "FeatureArray", "Source", "Utterance"),
    "experiment.frame": ("load_results",),
    "frontend": ("Frontend",),
    "gaussians": (
        "Backend",
        "DiagonalGaussians",
        "FullGaussians",
        "Gaussians",
        "LogLinear",
        "Stats",
    ),
    "gaussians.estimator": ("CovarianceMixture",),
    "language.arpa_writer": ("estimate_lm",),
    "mappings": ("FeatureMap",),
    "pipeline.api": ("choice", "train"),
    "pipeline.hydra_job": ("run",),
    "recognizer": ("Gap", "Phone", "Recognizer", "Transcript", "Word"),
    "report.figures": ("plot",),
    "training.discriminative.criteria": ("Criterion",),
    "training.mappings": ("Mapping",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            try:
                return getattr(importlib.import_module(f"asrcov.{module}"), name)
            except ModuleNotFoundError as error:
                if (error.name or "").startswith("sklearn"):
                    error.add_note(f"{name} needs scikit-learn. Install asrcov[sklearn].")
                raise
    raise AttributeError(f"module 'asrcov' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
