"""What `asrcov run` accepts, and what it refuses before any training."""

import dataclasses
import json
import math
import sys
from pathlib import Path

import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins

from asrcov.base import InputError
from asrcov.language import KneserNey
from asrcov.pipeline.choices import GROUPS, choice
from asrcov.pipeline.settings import Augment, Settings
from asrcov.search import Search
from scripts.update_conf import expected_files
from tests.pipeline.runs import QUICK, ROOT, TINY, stages, write_corpus
from tests.sweep.composing import configure

CHOICES = sorted(f"{path.parent.name}={path.stem}" for path in ROOT.glob("conf/*/*.yaml"))
NEEDS = {
    "corpus=custom": ["corpus.train=somewhere"],
    "adaptation=ola": ["mapping=svm2"],
    "adaptation=vts": ["recipe=mono"],
    "optimizer": ["criterion=mpe"],
}
NOT_VALUES = {
    *GROUPS,
    *("augment", "language", "search", "rescore_lm"),
    *(f"corpus.{key}" for key in ("lexicon", "lm", "lm_text", "train", "dev", "test", "tiers")),
}
"""Groups of keys, and the names of files and of their tiers, which are checked when opened."""


@pytest.fixture
def refusal(asrcov, tmp_path, monkeypatch):
    """Run on an empty cache, and return the one line that must end the run before it trains."""
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path / "data"))

    def run(*arguments):
        status, output, errors = asrcov("run", "-q", f"out_dir={tmp_path / 'out'}", *arguments)
        assert (status, output, errors.count("\n")) == (2, "", 1), errors
        assert not stages(tmp_path / "cache", "mono")
        assert not (tmp_path / "out").exists()
        return errors

    return run


@pytest.mark.parametrize("pair", CHOICES)
def test_every_choice_can_be_built(pair):
    group, name = pair.split("=")
    built = configure([pair, *NEEDS.get(pair, NEEDS.get(group, []))])
    parts = vars(built.settings) | {"corpus": built.source, "executor": built.executor}
    node = yaml.safe_load((ROOT / "conf" / group / f"{name}.yaml").read_text())
    assert type(parts[group]).__name__ == node.get("_target_", "NoneType").rpartition(".")[2]
    assert built.resolved[group]["name"] == name


def keys_of(built, prefix):
    fields = dataclasses.fields(built) if dataclasses.is_dataclass(built) else ()
    return [field.name for field in fields if f"{prefix}{field.name}" not in NOT_VALUES]


@pytest.mark.parametrize("wrong", ["no", [1, "2"], -1000, math.nan], ids=str)
def test_every_key_refuses_nonsense_by_name(wrong):
    parts = [("", Settings()), ("augment.", Augment())]
    parts += [("language.", KneserNey()), ("search.", Search())]
    for group, name in (pair.split("=") for pair in CHOICES):
        needs = {"train": "somewhere"} if name == "custom" else {}
        parts.append((f"{group}.", choice(group, name, **needs)))
    keys = [(prefix, built, key) for prefix, built in parts for key in keys_of(built, prefix)]
    assert len(keys) > 200
    for prefix, built, key in keys:
        with pytest.raises(InputError, match=prefix + key):
            dataclasses.replace(built, **{key: wrong})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gausians=100", "Did you mean gaussians?"),
        ("backend=spam backend.basis=3", "Did you mean backend.basis_size?"),
        ("-m backend=full,diag backend.tau=10", "backend.tau is not a key of backend=diag"),
        ("-m backend=diag,spma", "backend=spma is unknown"),
        ("criterion.iterations=2", "not a key of criterion=ml"),
        ("corpus.train=recordings", "It needs corpus=custom or librispeech."),
        ("sample_rate=8000", "Did you mean frontend.sample_rate?"),
        ("outdir=here", "Did you mean out_dir?"),
        ("augment.speeds=0.9,1.1", "[0.9,1.1]"),
        ("--sho-all", "--help"),
        ("gaussians=many", "Give a whole number"),
        ("gaussians=(1", "cannot be read"),
        ("-m seed=interval(0,1)", "cannot be read"),
        ("gaussians", "KEY=VALUE"),
        ("search=3", "a group of keys"),
        ("backend=diag,full", "Add -m"),
        ("workers=0", "at least 1"),
        ("-m recipe=tri,mono leaves=100", "no leaves"),
        ("-m mapping=svm2,none adaptation=ola", "adapts a mapping"),
        ("-m backend=emllt backend.basis_size=39,38", "is 38, below the 39 dimensions"),
        ("executor=dask executor.timeout=soon", "Give a number"),
        ("optimizer=rprop", "needs no optimizer"),
        ("backend=sgmm criterion=mpe", "backend=sgmm has none"),
        ("backend=sgmm adaptation=mllr", "Drop the adaptation"),
        ("backend=sgmm backend.subspace_size=42", "Lower it"),
        ("rescore_order=4", "needs the text of the language model"),
        ("rescore_order=4 rescore_lm=big.arpa", "Drop one"),
        ("corpus=an4", "asrcov fetch an4"),
        ("-m corpus=demo,an4", "asrcov fetch an4"),
        ("corpus.lexicon=absent.txt", "absent.txt: not found"),
        ("corpus.lm=2024", "2024: not found"),
        ("corpus.fraction=0.1 rescore_lm=absent.arpa", "absent.arpa: not found"),
        ("+experiment=nonsense", "povey_table3"),
        ("--config-dir absent", "no such folder"),
        ("backend._target_=absent.Backend", "cannot be imported"),
        ("backend._target_=math.pi", "not a class"),
        ("backend._target_=asrcov.frontend.Mfcc", "no method `estimate`"),
        ("hydra/launcher=pbs", "Choose from joblib"),
        ("hydra/launcher=basic hydra.launcher.n_jobs=2", "hydra.launcher.n_jobs"),
        ("hydra.run.folder=here", "hydra.run.folder"),
        ("-m seed=0,1 hydra.sweep.subdir=same", "jobs share it"),
        ("+gausians=100", "Did you mean gaussians?"),
        ("--cfg job gausians=100", "Did you mean gaussians?"),
        ("--resolve", "Add --cfg job"),
        ("--config-name absent", "absent"),
        ("gaussians=${absent}", "gaussians: Interpolation key 'absent' not found"),
        ("corpus.lm=${oc.env:NO_SUCH_VARIABLE}/lm.arpa", "NO_SUCH_VARIABLE"),
        ("gaussians=???", "gaussians: Missing mandatory value"),
        ("~absent", "Could not delete"),
        ("-m seed=range(0,0)", "sweeps over nothing"),
        (f"out_dir={Path(__file__).name}/below", "Give another out_dir"),
    ],
)
def test_a_mistake_is_refused(refusal, monkeypatch, arguments, message):
    monkeypatch.chdir(Path(__file__).parent)
    assert message in refusal(*arguments.split())


def test_a_missing_launcher_names_its_extra(refusal, monkeypatch):
    Plugins.instance()
    monkeypatch.delitem(
        ConfigStore.instance().repo["hydra"]["launcher"], "submitit_slurm.yaml", False
    )
    assert "asrcov[submitit]" in refusal("-m", "hydra/launcher=submitit_slurm")


@pytest.mark.parametrize("name", ["train", "dev", "test"])
@pytest.mark.parametrize("share", [0.0, 0.7], ids=["header", "samples"])
def test_unreadable_audio_that_every_job_needs_is_refused(refusal, tmp_path, name, share):
    corpus = write_corpus(tmp_path / "bad")
    path = tmp_path / "bad" / f"{name}1.flac"
    path.write_bytes(path.read_bytes()[: 4 + int(share * path.stat().st_size)])
    assert str(path) in refusal("-m", *corpus, "backend=diag,full", *QUICK)


@pytest.mark.parametrize("key", ["corpus.lexicon", "corpus.lm", "rescore_lm"])
def test_a_bad_language_file_is_refused(refusal, tmp_path, key):
    (path := tmp_path / "bad.txt").write_bytes(b"caf\xe9 K AE F\n")
    assert f"{path}:1" in refusal(*TINY, f"{key}={path}")


def test_a_missing_file_in_a_sweeps_last_job_is_refused(refusal):
    assert "absent.txt: not found" in refusal("-m", *TINY, "corpus.lexicon=null,absent.txt")


def test_each_file_lists_its_class_s_keys_and_defaults():
    stale = [
        str(path) for path, text in expected_files().items() if path.read_text("utf-8") != text
    ]
    assert not stale, "Run `python -m scripts.update_conf`."


def test_broken_yaml_is_refused(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "backend").mkdir()
    (tmp_path / "backend" / "mine.yaml").write_text("name: [mine\n")
    assert "mine.yaml" in refusal("--config-dir", tmp_path, "backend=mine")


@pytest.mark.parametrize("name", ["a b", "é,ü", "a=1", "(x)", "it's", "[1]", "${x}", "1e3", "a\\"])
def test_a_path_is_taken_as_it_is(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path(name).touch()
    assert configure([f"corpus.lexicon={name}"]).source.lexicon == name


def test_a_sweep_works_in_folders_with_odd_names(asrcov, tmp_path, monkeypatch):
    folder = tmp_path / "Données, 2e essai (a=b)"
    corpus = write_corpus(folder / "corpus")
    monkeypatch.setenv("ASRCOV_CACHE", str(folder / "cache"))
    monkeypatch.chdir(folder)
    out_dir = "résultats, (x=1)"
    settings = ("-m", *corpus, *QUICK, "backend=diag,full", f"out_dir={out_dir}")
    status, table, errors = asrcov("run", *settings)
    assert status == 0, errors
    assert asrcov("table", out_dir)[1] == table
    result = json.loads((folder / out_dir / "backend=full" / "result.json").read_text())
    assert result["config"]["corpus"]["train"] == str(folder / "corpus" / "train.csv")


def test_show_prints_the_defaults_and_makes_nothing(asrcov, tmp_path):
    settings = ("-m", "backend=full,spam", "search.beam=inf", f"out_dir={tmp_path / 'out'}")
    full, spam = yaml.safe_load_all(asrcov("run", "--show", *settings)[1])
    assert "tau" in full["backend"]
    assert "basis_size" in spam["backend"]
    assert full["search"]["beam"] == "Infinity"  # result.json could not hold the number.
    assert not (tmp_path / "out").exists()


def test_a_run_removes_an_earlier_runs_test_files(asrcov, tmp_path):
    assert asrcov("run", *TINY, f"out_dir={tmp_path}")[0] == 0
    assert len(list(tmp_path.glob("test.*"))) == 3
    assert asrcov("run", *TINY, "dev_only=true", f"out_dir={tmp_path}")[0] == 0
    assert not list(tmp_path.glob("test.*"))


@pytest.mark.parametrize(("given", "used"), [("null", 8000), ("6000", 6000), ("16000", 16000)])
def test_the_sample_rate_is_the_corpus_s_unless_one_is_given(asrcov, tmp_path, given, used):
    assert asrcov("run", *TINY, f"frontend.sample_rate={given}", f"out_dir={tmp_path}")[0] == 0
    assert json.loads(asrcov("info", tmp_path, "--json")[1])["sample_rate"] == used
    assert json.loads((tmp_path / "result.json").read_text())["sets"]["test"]["wer"] < 50
