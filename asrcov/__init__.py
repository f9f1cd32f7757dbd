"""An HMM speech recogniser for comparing covariance models.

The names here and in `asrcov.scoring` are public. All other modules are internal.
A name's module is imported when the name is first used, so that the command line starts quickly.
"""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asrcov.base import InputError as InputError
    from asrcov.base import stored as stored
    from asrcov.corpus import AudioArray as AudioArray
    from asrcov.corpus import AudioFile as AudioFile
    from asrcov.corpus import Corpus as Corpus
    from asrcov.corpus import FeatureArray as FeatureArray
    from asrcov.corpus import Source as Source
    from asrcov.corpus import Utterance as Utterance
    from asrcov.frontend import Frontend as Frontend
    from asrcov.gaussians import Backend as Backend
    from asrcov.gaussians import DiagonalGaussians as DiagonalGaussians
    from asrcov.gaussians import Gaussians as Gaussians
    from asrcov.gaussians import LogLinear as LogLinear
    from asrcov.gaussians import Stats as Stats
    from asrcov.language.from_text import estimate_lm as estimate_lm
    from asrcov.methods.backends.full import FullGaussians as FullGaussians
    from asrcov.methods.estimator import CovarianceMixture as CovarianceMixture
    from asrcov.pipeline.api import train as train
    from asrcov.pipeline.choices import choice as choice
    from asrcov.recognizer import Adaptation as Adaptation
    from asrcov.recognizer import FeatureMap as FeatureMap
    from asrcov.recognizer import Gap as Gap
    from asrcov.recognizer import Phone as Phone
    from asrcov.recognizer import Recognizer as Recognizer
    from asrcov.recognizer import Transcript as Transcript
    from asrcov.recognizer import Word as Word
    from asrcov.recognizer.parameters import GaussianTable as GaussianTable
    from asrcov.results.figures import plot as plot
    from asrcov.results.frame import load_results as load_results
    from asrcov.sweep.hydra_job import run as run
    from asrcov.training import Criterion as Criterion
    from asrcov.training import Mapping as Mapping

_NAMES = {
    "base.errors": ("InputError",),
    "base.records": ("stored",),
    "corpus": ("AudioArray", "AudioFile", "Corpus", "FeatureArray", "Source", "Utterance"),
    "frontend": ("Frontend",),
    "gaussians": ("Backend", "DiagonalGaussians", "Gaussians", "LogLinear", "Stats"),
    "language.from_text": ("estimate_lm",),
    "methods.backends.full": ("FullGaussians",),
    "methods.estimator": ("CovarianceMixture",),
    "pipeline.api": ("train",),
    "pipeline.choices": ("choice",),
    "recognizer": ("Gap", "Phone", "Recognizer", "Transcript", "Word"),
    "recognizer.adaptation": ("Adaptation",),
    "recognizer.parameters": ("GaussianTable",),
    "recognizer.system": ("FeatureMap",),
    "results.figures": ("plot",),
    "results.frame": ("load_results",),
    "sweep.hydra_job": ("run",),
    "training.discriminative": ("Criterion",),
    "training.mapping": ("Mapping",),
}
__all__ = sorted(name for names in _NAMES.values() for name in names)
if not importlib.util.find_spec("sklearn"):  # So that `import *` works without the extra.
    __all__.remove("CovarianceMixture")

# In a clone, conf/, data/ and experiments/ lie beside the package, and not in it.
if not os.path.isdir(os.path.join(__path__[0], "conf")):  # noqa: PTH112, PTH118 (pathlib is slow)
    __path__.append(os.path.dirname(__path__[0]))  # noqa: PTH120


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
