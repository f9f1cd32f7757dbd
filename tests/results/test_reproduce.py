"""The command that computes the tables, on a toy queue."""

import json
import subprocess
import sys
import sysconfig

import pytest

from asrcov.pipeline.keys import processor
from asrcov.results.load import read_results
from asrcov.sweep.grid_file import load_experiment
from scripts import reproduce, tables, update_docs
from scripts.publish import publish

TABLE = ("kanevsky_table1", "libri_small")


@pytest.fixture
def left(tmp_path, write_experiment, monkeypatch):
    """Return a function that publishes some systems of a seed, and says what is then left."""
    monkeypatch.setattr(reproduce, "QUEUE", [[TABLE, ("kanevsky_table1", "libri_medium")]])

    def after(systems, seed=0, extra=(), seconds=3600, **provenance):
        write_experiment(*TABLE, extra=[f"seed={seed}", *extra], under="out/")
        for system in systems.split():
            path = tmp_path / "out" / TABLE[1] / system / "result.json"
            record = json.loads(path.read_text())
            record["provenance"] |= {"processor": processor()} | provenance
            path.write_text(json.dumps(record))
            publish(path.parent, tmp_path, seconds)
        batches = reproduce.what_is_left(reproduce.published_jobs(tmp_path), processor())
        return [f"{b.corpus[6]}{b.seed} {' '.join(b.systems)}" for b in batches]

    return after


def test_only_deciding_systems_have_more_seeds_and_published_jobs_are_skipped(left):
    whole = "ml ebw rprop"
    assert left("ml") == ["s0 ebw rprop", f"m0 {whole}", f"s1 {whole}", f"s2 {whole}"]
    assert left("ebw rprop", extra=["workers=3"])[0] == f"m0 {whole}"


@pytest.mark.parametrize("change", [{"numerics": 0}, {"extra": ["leaves=5"]}])
def test_a_job_of_other_numerics_or_settings_does_not_count(left, change):
    assert left("ml", **change)[0] == "s0 ml ebw rprop"


def test_one_seed_of_a_table_comes_from_one_kind_of_processor(left, tmp_path):
    left("ml ebw rprop", seed=1, processor="another")
    assert left("ml ebw", processor="another")[1:] == ["s2 ml ebw rprop", "s0 ml ebw rprop"]
    assert left("ml")[0] == "s0 ebw rprop"
    assert len(read_results([tmp_path / "results"])) == 4


def test_a_dry_run_states_the_cost_from_measured_times(left, tmp_path, capsys):
    left("ml", seconds=7200)
    left("ebw rprop", seconds=1800)
    assert reproduce.main(["--dry-run", "--root", str(tmp_path)]) == 0
    unmeasured, first, _, total = capsys.readouterr().out.splitlines()
    assert unmeasured.endswith("not measured yet") and first.endswith("3 jobs,  3.0 CPU hours")
    assert total.startswith("9 jobs are left, of about 6 CPU hours")


def test_a_check_fails_until_every_seed_of_every_system_is_in(left, tmp_path, capsys):
    check = ["--check", "--root", str(tmp_path), "--corpus=libri_small"]
    for systems, seed in (("ml ebw rprop", 0), ("ml ebw rprop", 1), ("ml ebw", 2)):
        left(systems, seed=seed)
        assert reproduce.main(check) == 1
        assert "not complete" in capsys.readouterr().err
    left("rprop", seed=2)
    assert reproduce.main(check) == 0


@pytest.mark.parametrize("word", ["gaussians=5", "trees", "--corpus=fsdd"])
def test_what_would_not_give_a_published_table_is_refused(word, capsys):
    assert reproduce.main([word]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_jobs_are_published_as_they_end_and_a_missing_corpus_stops_no_other(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("ASRCOV_DATA", str(tmp_path))
    monkeypatch.setattr(reproduce, "QUEUE", [[TABLE], [("povey_table4", "demo")]])
    monkeypatch.setattr(update_docs, "main", lambda arguments: 0)
    words = ["--root", str(tmp_path), "--seeds=1", "workers=1"]
    assert reproduce.main(words) == 1
    assert "asrcov fetch" in capsys.readouterr().err
    jobs = read_results([tmp_path / "results"])
    assert [job.system for job in jobs] == ["tiny-optimized", "tiny-pca"]
    assert {job.processor for job in jobs} == {processor()}
    assert not list(tmp_path.rglob("model.asrcov"))
    assert reproduce.main([*words, "--corpus=demo"]) == 0
    assert capsys.readouterr().out.startswith("0 jobs are left")


def test_every_table_of_the_queue_has_jobs():
    assert all(load_experiment(name).jobs(corpus) for row in tables.QUEUE for name, corpus in row)


def test_a_dry_run_needs_no_editable_installation():
    """Without `site`, the libraries are found, and the hook of such an installation is not."""
    code = f"import sys; sys.path.append({sysconfig.get_path('purelib')!r}); "
    code += "from scripts.reproduce import main; sys.exit(main(['--dry-run']))"
    command = [sys.executable, "-S", "-c", code]
    done = subprocess.run(command, cwd=update_docs.ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "jobs are left" in done.stdout, done.stderr
