"""The result is the same to the bit on any number of threads, on Dask, and through a launcher."""

import json

import pytest

from tests.pipeline.plugins import count_calls, watched
from tests.pipeline.runs import TINY, products, stages, start

SAT = (*TINY, "recipe=sat", "leaves=70", "gaussians=100")
SYSTEMS = {
    "Aligning": SAT,
    "Rescoring lattices": (*TINY, "backend=full", "criterion=mpe", "criterion.iterations=2"),
    "Decoding": (*TINY, "mapping=svm5", "mapping.iterations=1", "adaptation=ola"),
}
"""Each system, by the label of the pass in which a worker is killed."""


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A scheduler and two worker processes, each of which is replaced if it dies."""
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        yield cluster.scheduler_address


def test_one_worker_and_two_agree(run, tmp_path, monkeypatch):
    settings = (*TINY, "backend=spam", "backend.basis_size=10", "adaptation=fmllr")
    expected = products(run(*settings))
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    assert products(run(*settings, "workers=2")) == expected


@pytest.mark.parametrize(
    "label",
    [
        pytest.param("Aligning", id="sat"),
        pytest.param("Rescoring lattices", id="mpe", marks=pytest.mark.slow),
        pytest.param("Decoding", id="ola", marks=pytest.mark.slow),
    ],
)
def test_dask_agrees_with_threads_though_a_worker_dies(
    run, scheduler, tmp_path, monkeypatch, label
):
    expected = products(run(*SYSTEMS[label]))
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    keys = {"address": scheduler, "label": label, "marker": tmp_path / "killed"}
    executor = [f"executor.{key}='{value}'" for key, value in keys.items()]
    out_dir = run(*SYSTEMS[label], "executor._target_=tests.pipeline.plugins.Deadly", *executor)
    assert (tmp_path / "killed").exists()
    assert products(out_dir) == expected


def test_a_scheduler_is_joined_by_its_address(run, scheduler, tmp_path, monkeypatch):
    settings = (*TINY, "vtln=true")
    expected = products(run(*settings))
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    assert products(run(*settings, "executor=dask", f"executor.address={scheduler}")) == expected


@pytest.mark.parametrize(
    ("launcher", "key"),
    [
        pytest.param("joblib", "n_jobs=2", marks=pytest.mark.slow),
        ("submitit_local", "timeout_min=10"),
    ],
)
def test_launched_jobs_share_their_stages(cache, tmp_path, launcher, key):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    calls, out_dir = tmp_path / "calls", tmp_path / "é (a=1, b)"
    settings = (*TINY, *watched(calls), "adaptation=none,fmllr", f"out_dir={out_dir}")
    process = start("-m", *settings, f"hydra/launcher={launcher}", f"hydra.launcher.{key}")
    table, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    assert "fmllr" in table
    assert count_calls(calls) == 2  # The two iterations of one stage.
    assert str(process.pid) not in calls.read_text().split()
    assert len(stages(cache, "mono")) == 1
    for name in ("none", "fmllr"):
        folder = out_dir / f"adaptation={name}"
        result = json.loads((folder / "result.json").read_text())
        assert result["config"]["adaptation"]["name"] == name


def test_a_launched_job_that_fails_does_not_stop_the_others(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    settings = (*TINY, *watched(tmp_path / "calls", fail_at=1), "backend_iterations=1,2")
    launcher = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=1")
    process = start("-m", *settings, *launcher, f"out_dir={tmp_path}")
    table, _ = process.communicate(timeout=300)
    assert process.returncode == 1
    assert "on cue" in table
    assert (tmp_path / "backend_iterations=2" / "result.json").exists()
