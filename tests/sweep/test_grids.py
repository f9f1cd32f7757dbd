import re
from pathlib import Path

import pytest

from asrcov.base import InputError
from asrcov.sweep.grid import matches
from asrcov.sweep.grid_file import experiment_names, load_experiment

NAMES = list(experiment_names())
OWN = """\
title: Mine
corpus: fsdd
corpora:
  default: {size: 500}
  demo: {size: 100, skip: b-y}

overrides: recipe=mono gaussians=$size
rows:
  a: [A, ""]
  b: [B, recipe=tri]
columns:
  x: [X, backend=diag]
  y: [Y, backend=full]
claims:
  - {text: Y wins, better: "*-y", than: a-x, by: 5%}
"""


def systems(name, corpus):
    jobs = load_experiment(name).jobs(corpus).values()
    return {frozenset(overrides) - {"shared_lattices=true"} for overrides in jobs}


def test_jobs_fill_variables_skip_systems_and_let_the_later_override_win(tmp_path):
    (path := tmp_path / "mine.yaml").write_text(OWN)
    experiment = load_experiment(path)
    assert experiment.jobs("demo") == {
        "a-x": ["backend=diag", "gaussians=100", "recipe=mono"],
        "a-y": ["backend=full", "gaussians=100", "recipe=mono"],
        "b-x": ["backend=diag", "gaussians=100", "recipe=tri"],
    }
    assert experiment.jobs("custom")["b-y"] == ["backend=full", "gaussians=500", "recipe=tri"]
    assert experiment.claims[0].relative_margin == 0.05
    assert load_experiment(experiment.name) == experiment


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("title: Mine\n", "", r":1: there is no value for title"),
        ("corpus: fsdd", "corpse: fsdd", r':2: "corpse" is unknown'),
        ("{size: 100,", "{sise: 100,", r':5: "sise" is unknown'),
        ("skip: b-y", "skip: c-y", r'"c-y" matches no system'),
        ("skip: b-y", "deciding: c-y", r':5: "c-y" matches no system'),
        ("claims:", "deciding: c-y\nclaims:", r':14: "c-y" matches no system'),
        ("=$size", "=$sizes", r":7: \$sizes has no value"),
        ("=$size", "=$", r":7: a \$ starts no variable"),
        ("b: [B,", "a: [B,", r':10: "a" is given twice'),
        ("b: [B,", "../b: [B,", r":10: .* cannot be a name"),
        ("[B, recipe=tri]", "recipe=tri", r":10: .* Write \[label, overrides\]"),
        ("recipe=tri", "tri", r':10: "tri" is not an override'),
        ("[X, backend=diag]", "[X, backend=diag", r":13: this is not YAML"),
        ("than: a-x", "than: a-z", r':15: "a-z" matches no system'),
        ("by: 5%", "by: lots", r":15: .* Give a number"),
        ("by: 5%", "by: 100%", r":15: the margin is 100% or more"),
        ('better: "*-y", than: a-x, by: 5%', "equal: a-y, to: a-x", r":15: no test can show"),
        ("by: 5%", "main: perhaps", r":15: .* Write true or false"),
        (
            'better: "*-y", than: a-x, by',
            "equal: a-y, to: a-x, baseline: b-x, within",
            "or baseline",
        ),
        ('better: "*-y", than: a-x, by: 5%', "equal: a-y, to: a-x, baseline: c", '"c" matches no'),
        ("title: Mine", "title: [Mine]", r":1: this should be text"),
        ("[B, recipe=tri]", "[[B], recipe=tri]", r":10: this should be a list of texts"),
        ("{size: 500}", "{size: [500]}", r":4: this should be text"),
        ("{size: 500}", "500", r":4: this should be a mapping"),
        ("by: 5%", "within: 5%", r':15: "within" is unknown. Use one of: text, better, than, by'),
        ("than: a-x, ", "", r":15: there is no value for than"),
        ("claims:", "claims:\n  - Y wins", r":15: this should be a mapping"),
        ("claims:", "skip: [[a-x]]\nclaims:", r":14: this should be a list of texts"),
        ("claims:", "average:\n  x: 1\n  y: lots\nclaims:", r":16: .* Give a number"),
        ("claims:", "average: {x: 1, y: -1}\nclaims:", r":14: a weight is -1"),
        ("claims:", "average: {z: 1}\nclaims:", r':14: "z" is unknown'),
        ("claims:", "paper: {a: [1]}\nclaims:", r":14: give 2 figures"),
        ("claims:", "plots: [pie]\nclaims:", r':14: "pie" is unknown'),
        ("claims:", "beside: {a-x: [A, seed=1]}\nclaims:", r":14: .* cannot be a name"),
        ("a-x, by: 5%}", "a-average}\naverage: {x: 1, y: 1}", r":15: the claim mixes averages"),
    ],
)
def test_a_mistake_in_a_file_is_named_with_its_line(tmp_path, old, new, message):
    (path := tmp_path / "mine.yaml").write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_experiment(path)


@pytest.mark.parametrize("text", ["007", "1.50", "no", "null", "???", "1e3", "a%41", "a\\b", "τ=1"])
def test_values_stay_as_typed(tmp_path, text):
    (path := tmp_path / "mine.yaml").write_text(
        f"title: {text}\nsource: ${{open $$\ncorpus: demo\ncolumns:\n"
        f"corpora:\n  default:\n    value: {text}\n"
        f"rows:\n  007:\n    - {text}\n    - a=${{value}} b=$value c=$${{seed}}\n"
        f"paper:\n  007: {text}\nplots: cost\n",
        encoding="utf-8",
    )
    experiment = load_experiment(path)
    assert (experiment.title, experiment.rows[0].label, experiment.paper["007"]) == (text,) * 3
    assert experiment.jobs("demo") == {"007": [f"a={text}", f"b={text}", "c=${seed}"]}
    assert (experiment.source, experiment.plots) == ("${open $$", ("cost",))


def test_an_unknown_name_lists_every_experiment():
    with pytest.raises(InputError) as caught:
        load_experiment("povey_table9")
    assert all(name in str(caught.value) for name in NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_bundled_experiment_suits_every_corpus(name):
    experiment = load_experiment(name)
    for corpus in {experiment.corpus, "an4", "demo", "custom"}:
        jobs = experiment.jobs(corpus)
        assert jobs
        assert all(re.fullmatch(r"[a-z0-9_-]+", system) for system in jobs)
        words = {override for overrides in jobs.values() for override in overrides}
        assert "car_digits" in corpus or not any(w.startswith("corpus.condition") for w in words)
        assert corpus == "an4" or not any(w.startswith("corpus.cross_validation") for w in words)
    assert all("corpus.fraction=0.3" in overrides for overrides in experiment.jobs("demo").values())


@pytest.mark.parametrize("corpus", ["libri_small", "an4"])
@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("povey_table4", "povey_table3"),
        ("povey_table3_fmpe", "povey_table3"),
        ("criteria", "optimizers"),
        ("facilt_table1", "kanevsky_table1"),
    ],
)
def test_tables_share_systems_so_that_they_train_once(name, other, corpus):
    assert systems(name, corpus) & systems(other, corpus)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        *((f"povey_table{n}", cells) for n, cells in enumerate((6, 5, 38, 14), 1)),
        *(("facilt_table1", 7), ("facilt_table2", 5), ("kanevsky_table1", 3)),
    ],
)
def test_a_papers_table_is_whole_and_its_cells_decide_its_main_claims(name, cells):
    experiment = load_experiment(name)
    jobs = experiment.jobs(experiment.corpus)
    assert len(experiment.paper) == cells and experiment.paper.keys() <= jobs.keys()
    patterns = tuple(p for c in experiment.claims if c.main for p in (*c.a, *c.b, *c.baseline))
    deciding = {system for system in jobs if matches(system, patterns)}
    assert deciding and deciding <= experiment.paper.keys()
    if name != "povey_table2":  # There, only the claim about smoothing has three seeds.
        seeded = experiment.setup(experiment.corpus).deciding
        assert all(matches(system, seeded) for system in deciding)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("svm_table")])
def test_the_papers_averages_follow_from_its_figures(name):
    experiment = load_experiment(name)
    for cell, weights in experiment.cells("car_digits").items():
        mean = sum(w * float(experiment.paper[s]) for s, w in weights.items()) / sum(
            weights.values()
        )
        assert mean == pytest.approx(float(experiment.paper[cell]), abs=0.011)


def test_the_manual_names_every_experiment_and_its_example_loads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/experiments.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if f"`{name}`" not in manual] == []
    (path := tmp_path / "mine.yaml").write_text(manual.split("```yaml")[1].split("```")[0])
    assert list(load_experiment(path).jobs("demo")) == ["small-diag", "small-full"]
