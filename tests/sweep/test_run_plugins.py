"""The choices in examples/, copied to a user's folder and run as their first lines say."""

import json
import re
import sys
from pathlib import Path

import pytest

from asrcov import Recognizer
from asrcov.corpus.datasets.demo import Demo
from asrcov.scoring import read_transcripts
from tests.pipeline.runs import QUICK, ROOT, TINY, products

FILES = {
    f"mine/{path.relative_to(ROOT / 'examples').as_posix()}": path.read_text("utf-8")
    for pattern in ("*.py", "*/*.yaml")
    for path in (ROOT / "examples").glob(pattern)
}
COMMANDS = re.findall(r'"""asrcov (.*)"""', "".join(FILES.values()).replace(" examples ", " mine "))


@pytest.fixture(autouse=True)
def user_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    yield
    for name in FILES:
        sys.modules.pop(Path(name).stem, None)


def test_the_manual_shows_an_example_as_it_is():
    page = (ROOT / "docs" / "extending.md").read_text("utf-8")
    shown = re.findall(r"```\w+\n# examples/(\S+)\n(.*?)```", page, re.DOTALL)
    assert [FILES[f"mine/{name}"].endswith(text) for name, text in shown] == [True, True]


@pytest.mark.parametrize(
    "group", ["backend", "criterion", "mapping", "adaptation", "frontend", "corpus"]
)
def test_a_choice_is_one_python_file_and_one_yaml_file(asrcov, group):
    (command,) = (command for command in COMMANDS if f" {group}=" in command)
    small = QUICK if group == "corpus" else TINY
    status, _, errors = asrcov(*command.split(), *small, "out_dir=own")
    assert status == 0, errors
    result = json.loads(Path("own/result.json").read_text())
    assert f" {group}={result['config'][group]['name']} " in command
    assert result["sets"]["test"]["wer"] < 50
    assert ("criterion" in result["iterations"]) == (group == "criterion")
    if group != "corpus":
        assert asrcov("run", *TINY, "out_dir=plain")[0] == 0
        plain = json.loads(Path("plain/result.json").read_text())
        assert result["sets"]["dev"]["log_likelihood"] != plain["sets"]["dev"]["log_likelihood"]
        (demo,) = Demo(fraction=0.2).folds()
        decoded = Recognizer.load("own").transcribe_corpus(demo.test, workers=1)
        assert {name: tuple(said.text.split()) for name, said in decoded.items()} == (
            read_transcripts(Path("own/test.hyp.txt"))
        )


@pytest.mark.parametrize(
    ("file", "right", "wrong", "message"),
    [
        ("compress", "Compress(Mapping)", "Compress", "Subclass asrcov.Mapping"),
        ("compress", '@stored("arcsinh")', "", "Arcsinh is saved with the model"),
        ("compress", "return Arcsinh(", "return (", "must return an asrcov.FeatureMap"),
        ("compress", ", float(log_jacobian)", "", "Arcsinh.apply is at fault"),
        ("compress", "np.arcsinh(ratios)", "ratios * np.nan", "NaN"),
        ("map_means", '@stored("map_means")', "", "MapMeans is saved with the model"),
        ("lfcc", "[:, :13]", "[:, :12]", "Lfcc.compute_cepstra gave the wrong shape"),
        ("posterior", "def objective", "def objectif", "no method `objective`"),
    ],
)
def test_a_faulty_class_is_refused_and_never_passed_over(asrcov, file, right, wrong, message):
    Path(f"mine/{file}.py").write_text(FILES[f"mine/{file}.py"].replace(right, wrong))
    (command,) = (command for command in COMMANDS if f"={file} " in command)
    status, _, errors = asrcov(*command.split(), "-q", *TINY, "out_dir=own")
    assert status == 2 and message in errors and len(errors.splitlines()) == 1


def test_a_criterion_may_use_the_other_names(asrcov):
    command = (
        "run",
        "--config-dir",
        "mine",
        *TINY,
        "criterion=posterior",
        "criterion.iterations=2",
    )
    assert asrcov(*command, "out_dir=first")[0] == 0
    text = FILES["mine/posterior.py"].replace("def objective", "def weigh")
    text = text.replace("numerator_paths", "right_paths").replace("denominator_paths", "all_paths")
    Path("mine/posterior.py").write_text(text.replace("lattices", "contest"))
    del sys.modules["posterior"]
    assert asrcov(*command, "out_dir=second")[0] == 0
    assert products(Path("first")) == products(Path("second"))


def test_classes_are_named_by_target_and_an_edit_takes_effect(asrcov, monkeypatch):
    monkeypatch.chdir("mine")
    backend = ("backend._target_=banded.Banded", "backend.width=4")
    criterion = ("criterion._target_=posterior.Posterior", "criterion.iterations=1")
    assert asrcov("run", *TINY, *backend, *criterion, "out_dir=both")[0] == 0
    result = json.loads(Path("both/result.json").read_text())
    assert result["config"]["backend"] == {
        "name": "Banded",
        "_target_": "banded.Banded",
        "width": 4,
    }
    assert len(result["iterations"]["criterion"]) == 2

    assert asrcov("run", *TINY, *backend, "out_dir=before")[0] == 0
    Path("banded.py").write_text(FILES["mine/banded.py"].replace("taper * ", "2 * taper * "))
    del sys.modules["banded"]
    assert asrcov("run", *TINY, *backend, "out_dir=after")[0] == 0
    assert products(Path("after")) != products(Path("before"))


def test_a_continued_optuna_study_keeps_its_earlier_trials(asrcov, tmp_path):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    keys = ("n_trials=1", "n_jobs=1", "study_name=a", f"storage=sqlite:///{tmp_path}/a.db")
    study = ["hydra/sweeper=optuna", *(f"hydra.sweeper.{key}" for key in keys)]
    sweep = [*TINY, *study, "search.beam=interval(15,20)", f"out_dir={tmp_path / 'o'}"]
    assert asrcov("run", "-qm", *sweep)[0] == 0
    first = (tmp_path / "o/0/result.json").read_bytes()
    assert asrcov("run", "-qm", *sweep)[0] == 0
    assert (tmp_path / "o/0/result.json").read_bytes() == first
    assert len(list(tmp_path.glob("o/*/model.asrcov"))) == 2
