"""Write tests/fixtures/format-N/, which every later release must open and decode alike.

Run it once, when the model format's version is raised. Never change an existing folder.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from asrcov.base.archive import FORMAT_VERSION
from asrcov.corpus.datasets.demo import Demo

SMALL = "corpus=demo corpus.fraction=0.3"
TIED = "recipe.dimension=12 leaves=70 gaussians=100"
SYSTEMS = {  # Between them, they hold every front-end, backend, mapping and adaptation.
    "spam": f"recipe=sat {TIED} backend=spam backend.basis_size=16 adaptation=fmllr_mllr "
    "mapping=fmpe mapping.iterations=1",
    "full": f"recipe=lda_mllt {TIED} frontend=plp backend=full adaptation=mllr",
    "facilt": f"recipe=lda_mllt {TIED} frontend=psf backend=facilt adaptation=utterance_mllr",
    "emllt": f"recipe=lda_mllt {TIED} backend=emllt backend.basis_size=16 adaptation=fmllr",
    "semitied": f"recipe=lda_mllt {TIED} backend=semitied adaptation=stochastic_matching",
    "diag": "recipe=word recipe.states=8 gaussians=90 frontend=robust adaptation=ola "
    "mapping=svm5 mapping.environments=2 mapping.components=4",
}


def main() -> None:
    folder = Path(__file__).parents[1] / "tests" / "fixtures" / f"format-{FORMAT_VERSION}"
    folder.mkdir()
    speech = folder / "synthetic.flac"
    longest = max(Demo().folds()[0].dev, key=lambda utterance: len(utterance.words))
    soundfile.write(speech, longest.audio.read(8000), 8000)
    for name, overrides in SYSTEMS.items():
        (kept := folder / name).mkdir()
        with tempfile.TemporaryDirectory() as out_dir:
            _asrcov("run", *SMALL.split(), *overrides.split(), f"out_dir={out_dir}")
            for file in ("model.asrcov", "result.json"):
                shutil.copy(Path(out_dir) / file, kept)
        _asrcov("decode", kept, speech, "--format", "json", "-o", kept / "decoded.json")


def _asrcov(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "asrcov", *arguments], check=True)


if __name__ == "__main__":
    main()
