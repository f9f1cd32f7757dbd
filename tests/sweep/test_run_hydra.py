"""What Hydra's manual says, tried on `asrcov run`. All the jobs share one tiny system's stages."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hydra import compose, initialize_config_module
from hydra._internal.config_loader_impl import ConfigLoaderImpl

import asrcov as library
from tests.pipeline.runs import QUICK, ROOT, TINY, products, write_corpus

EXPERIMENT = """# @package _global_
defaults:
  - override /backend: full
  - override /recipe: mono
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      backend.tau: 10,20
"""
GRID = "title: Two\ncorpus: demo\nrows:\n  plain: [Plain, backend=diag]\n"
CLASSES = """
import os, signal
from dataclasses import dataclass
from pathlib import Path
from asrcov.gaussians import Diagonal

@dataclass(frozen=True)
class Doomed(Diagonal):
    victim: str = "none"

    def estimate(self, stats, previous):
        if self.victim != "none":
            os.kill(os.getpid() if self.victim == "job" else os.getppid(), signal.SIGKILL)
        return super().estimate(stats, previous)

class Witness:
    def on_job_end(self, config, job_return, **_):
        Path("witness.txt").write_text(str(job_return.return_value))

    def on_run_start(self, **_): ...
    on_run_end = on_job_start = on_run_start
"""
DOOMED = ("--config-dir", "mine", "backend=doomed")


@pytest.fixture(autouse=True)
def user_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    write("mine/hydra_user.py", CLASSES)
    write("mine/backend/doomed.yaml", "name: doomed\n_target_: hydra_user.Doomed\n")
    write("mine/experiment/smooth.yaml", EXPERIMENT)
    yield
    sys.modules.pop("hydra_user", None)


@pytest.fixture
def run(asrcov):
    def succeed(*arguments):
        status, output, errors = asrcov("run", *arguments)
        assert status == 0, errors
        return output

    return succeed


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def installed(*arguments):
    command = shutil.which("asrcov", path=Path(sys.executable).parent) or "asrcov"
    return subprocess.run([command, "run", *arguments], capture_output=True, encoding="utf-8")


def result(folder):
    return json.loads(Path(folder, "result.json").read_text())


def outcomes(folder):
    paths = (p for p in Path(folder).rglob("*.json") if p.stem in ("result", "failure"))
    return {path.parent.relative_to(folder).as_posix(): path.stem for path in paths}


def test_cfg_job_shows_every_key_that_a_job_records(run):
    printed = yaml.safe_load(installed("backend=spam", "--cfg", "job").stdout)
    recorded = yaml.safe_load(run("backend=spam", "--show"))
    assert printed.keys() == recorded.keys() | {"out_dir"}
    assert printed["backend"] == recorded["backend"] | {
        "_target_": "asrcov.methods.backends.spam.Spam"
    }
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("--cfg hydra --resolve -p hydra.run out_dir=x/${backend.name}", "dir: x/diag\n"),
        ("-c all", "job_logging:"),
        ("-c job -p gaussians --resolve leaves=7 gaussians=${leaves}", "7\n"),
        ("-c job -p backend -m backend=diag,full", "---\n# @package backend\nname: full"),
        ("-c job -p recipe.name -cd mine +experiment=smooth corpus=fsdd", "mono\n"),
        ("--info defaults-tree corpus=fsdd", "corpus: fsdd"),
        ("--hydra-help", "Hydra (1."),
    ],
)
def test_hydra_s_flags_print(run, arguments, text):
    assert text in run(*arguments.split())


def test_keys_are_deleted_added_and_interpolated(run, monkeypatch):
    monkeypatch.setenv("WORDS", "/some where")
    keys = ["criterion=bmmi", "~criterion.boost", "~mapping", "~leaves", "+seed=3", "+backend=full"]
    keys += ["++backend.tau=${seed}", "+own=lm", "corpus.lm=${oc.env:WORDS,.}/${own}.${now:%Y}"]
    keys += ["corpus.lexicon=${hydra:runtime.cwd}/${hydra:job.name}"]
    shown = yaml.safe_load(run("--show", *keys))
    assert (shown["criterion"]["boost"], shown["backend"]["tau"]) == (0, 3)
    assert shown["corpus"]["lm"].startswith("/some where/lm.2")
    assert shown["corpus"]["lexicon"] == f"{Path.cwd()}/asrcov"


def test_a_user_s_file_comes_before_ours(run):
    write("mine/backend/full.yaml", "name: full\n_target_: asrcov.gaussians.Full\ntau: 7\n")
    assert run("-cd", "mine", "backend=full", "-c", "job", "-p", "backend.tau") == "7\n"


def test_a_copy_of_the_first_release_s_files_still_finds_our_classes(run):
    search = "search: {_target_: asrcov.recognizer.engine.Search, beam: 9}"
    write("mine/config.yaml", f"defaults: [_self_, backend: old]\n{search}\n")
    write("mine/backend/old.yaml", "name: old\n_target_: asrcov.moved.away.Full\n")
    shown = yaml.safe_load(run("-cd", "mine", "--show", "backend.tau=3"))
    assert (shown["search"]["beam"], shown["backend"]["tau"]) == (9, 3)


def test_a_refusal_by_hydra_itself_leaves_no_folder(asrcov):
    status, _, errors = asrcov("run", "-q", *TINY, "+hydra.callbacks.own._target_=absent.Callback")
    assert (status, errors.count("\n")) == (2, 1)
    assert not Path("outputs").exists()


@pytest.mark.parametrize(("name", "base"), [("config", "asrcov"), ("own", "config")])
def test_a_config_of_one_s_own_gives_the_folder(run, name, base):
    write(f"mine/{name}.yaml", f"defaults: [{base}, _self_]\nout_dir: runs/${{recipe.name}}\n")
    run("--config-path", "mine", "--config-name", name, *TINY)
    assert outcomes("runs") == {"mono": "result"}


def test_a_run_has_its_folder_its_log_and_its_callbacks(asrcov):
    own = ["hydra.run.dir=here", "hydra.job.name=trial", "hydra.verbose=[asrcov]"]
    own += ["+hydra.callbacks.witness._target_=hydra_user.Witness"]
    status, table, errors = asrcov("run", "-q", "-cd", "mine", *TINY, *own)
    assert (status, errors) == (0, "")
    assert table == Path("here/table.md").read_text()
    assert "[INFO] - Finished" in Path("here/trial.log").read_text()
    assert float(Path("witness.txt").read_text()) == result("here")["sets"]["dev"]["wer"]


def test_a_job_of_a_grid_runs_again_from_its_folder(run):
    write("grid.yaml", GRID)
    run("+experiment=grid.yaml", *TINY, "out_dir=grid")
    run("--config-path", "grid/plain/.hydra")
    (again,) = Path("outputs").glob("*/*")
    assert products(again) == products(Path("grid/plain"))
    assert result(again)["config"] == result("grid/plain")["config"]
    assert outcomes("grid") == {"plain": "result"}


def test_a_sweep_s_folders_are_hydra_s_to_set(run):
    folders = ["hydra.sweep.dir=all", "hydra.sweep.subdir=${hydra.job.num}-${backend.name}"]
    swept = ["backend=glob(dia*)", "workers=range(1,3)", "dev_only=choice(false)"]
    run("hydra.mode=MULTIRUN", *TINY, *swept, *folders)
    assert outcomes("all") == {"0-diag": "result", "1-diag": "result"}
    assert "workers=2" in yaml.safe_load(Path("all/1-diag/.hydra/overrides.yaml").read_text())
    assert Path("all/multirun.yaml").exists()


def test_experiments_of_both_kinds_share_a_command(run):
    write("mine/experiment/grid.yaml", GRID)
    table = run("-cd", "mine", "-m", "+experiment=smooth,grid", *TINY, "out_dir=both")
    smooth = [f"experiment=smooth/backend.tau={tau}" for tau in (10, 20)]
    assert outcomes("both") == dict.fromkeys([*smooth, "experiment=grid/plain"], "result")
    assert result(f"both/{smooth[1]}")["config"]["backend"]["tau"] == 20
    assert "Plain" in table and "backend.tau" in table


def test_the_table_tells_experiments_apart(run):
    write("mine/experiment/first.yaml", "# @package _global_\nretrain: true\n")
    write("mine/experiment/second.yaml", "# @package _global_\nretrain: false\n")
    table = run("-cd", "mine", "-m", "+experiment=first,second", *TINY, "out_dir=two")
    assert "| first " in table and "| second " in table
    assert not result("two/experiment=second")["config"]["retrain"]


def test_unreadable_input_leaves_a_gap_and_paths_outlast_chdir(asrcov):
    corpus = write_corpus(Path("corpus"))
    write("corpus/bad.csv", "path,speaker,text\nbad.flac,x,one\n")
    write("corpus/bad.flac", "fLaC")
    sweep = ("-m", *corpus, "corpus.test=corpus/bad.csv,corpus/test.csv", "hydra.job.chdir=true")
    status, table, _ = asrcov("run", *sweep, *QUICK, "out_dir=out")
    assert status == 2
    assert "bad.flac" in table
    assert [kind for _, kind in sorted(outcomes("out").items())] == ["failure", "result"]


@pytest.mark.parametrize(
    ("launcher", "victim", "cause"),
    [
        ("basic", "job", "killed"),
        pytest.param("joblib", "job", "killed", marks=pytest.mark.slow),
        pytest.param("submitit_local", "task", "cancelled or killed", marks=pytest.mark.slow),
    ],
)
def test_a_killed_job_leaves_a_gap(launcher, victim, cause):
    if launcher != "basic":
        pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    sweep = ("-m", *TINY, *DOOMED, f"backend.victim={victim},none", f"hydra/launcher={launcher}")
    done = installed(*sweep, "out_dir=out")
    assert done.returncode == (2 if victim == "task" else 1), done.stderr
    expected = {f"backend.victim={victim}": "failure", "backend.victim=none": "result"}
    assert outcomes("out") == expected
    assert cause in done.stdout
    assert "Traceback" not in done.stderr


def test_optuna_tunes_on_dev(run):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    sweeper = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=2", "hydra.sweeper.sampler.seed=0")
    table = run("-m", *TINY, *sweeper, "backend=full", "+backend.tau=interval(1,1000)", "out_dir=o")
    trials = {
        r["config"]["backend"]["tau"]: r["sets"]["dev"]["wer"] for r in map(result, ("o/0", "o/1"))
    }
    best = yaml.safe_load(Path("o/optimization_results.yaml").read_text())
    assert (
        best["best_value"] == min(trials.values()) == trials[best["best_params"]["++backend.tau"]]
    )
    assert "backend.tau" in table


def test_the_manual_s_script_runs_a_job():
    page = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    for name in ("app.py", "app.yaml"):
        write(name, page.partition(f"# {name}\n")[2].partition("```")[0])
    command = [sys.executable, "app.py", *TINY, "hydra.run.dir=own"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) == result("own")["sets"]["dev"]["wer"]
    assert result("own")["overrides"] == list(TINY)


def test_train_takes_the_nodes_of_a_running_hydra(run):
    run(*TINY, "out_dir=command")
    with initialize_config_module("asrcov.conf", version_base="1.3"):
        config = compose("config", list(TINY))
        keys = {key: config[key] for key in config if key not in ("corpus", "executor", "out_dir")}
        library.train(library.choice("corpus", "demo", fraction=0.2), **keys).save("model.asrcov")
    assert Path("model.asrcov").read_bytes() == products(Path("command"))["model.asrcov"]


def test_each_job_of_a_sweep_is_composed_once(run, monkeypatch):
    load, composed = ConfigLoaderImpl.load_configuration, []

    def counting(self, config_name, overrides, *arguments, **keys):
        composed.extend(override for override in overrides if override in ("seed=0", "seed=1"))
        return load(self, config_name, overrides, *arguments, **keys)

    monkeypatch.setattr(ConfigLoaderImpl, "load_configuration", counting)
    run("-m", *TINY, "seed=0,1", "out_dir=out")
    assert composed == ["seed=0", "seed=1"] and len(outcomes("out")) == 2
