"""The recogniser and the framework stand without the methods."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import asrcov
from asrcov.pipeline.choices import build
from tests.pipeline.runs import ROOT

RELEASED_TARGETS = (ROOT / "tests" / "fixtures" / "targets.txt").read_text().splitlines()
WITHOUT_THE_CHECKOUT = """
import sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder)]
from asrcov.cli import main
sys.exit(main())
"""


def test_without_the_methods_the_default_system_trains_and_decodes(tmp_path, sat_model):
    # A copy keeps its files' times, so the loops that `sat_model` compiled still serve.
    package = tmp_path / "copy" / "asrcov"
    shutil.copytree(Path(asrcov.__file__).parent, package, ignore=shutil.ignore_patterns("methods"))
    for name in ("conf", "data"):
        shutil.copytree(ROOT / name, package / name)
    environment = os.environ | {"ASRCOV_CACHE": str(tmp_path / "cache")}

    def command(*words):
        line = [sys.executable, "-c", WITHOUT_THE_CHECKOUT, *map(str, words)]
        return subprocess.run(
            line, cwd=package.parent, env=environment, capture_output=True, text=True
        )

    done = command("run", "-q", "corpus.fraction=0.2", "recipe=sat", "workers=1", "out_dir=out")
    assert done.returncode == 0, done.stderr
    result = json.loads((package.parent / "out" / "result.json").read_text())
    assert result["sets"]["dev"]["wer"] < 20
    decoded = command("decode", "out", package / "data" / "demo" / "slt.opus")
    assert decoded.returncode == 0 and len(decoded.stdout.split()) > 10, decoded.stderr
    assert "cannot be imported" in command("run", "--show", "backend=full").stderr


@pytest.mark.parametrize("line", RELEASED_TARGETS)
def test_a_target_in_a_released_file_still_names_its_class(line):
    group, target = line.split()
    name = target.rpartition(".")[2]
    needs = {"Custom": {"train": "somewhere"}, "Svm": {"form": 5}}.get(name, {})
    built = type(build(group, {"_target_": target, **needs})).__name__
    assert built == {"Word": "WholeWord"}.get(name, name)
