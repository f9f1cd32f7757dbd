import pytest

from asrcov import load_results, plot
from asrcov.pipeline.keys import NUMERICS
from asrcov.results.load import over_seeds, read_results
from asrcov.results.summary import render
from asrcov.scoring import bootstrap_interval, paired_test
from tests.synthetic_results import WORDS, around

DIAG, FULL = (10.0, 11.0, 12.6), (9.0, 9.8, 11.8)
SPEAKERS = [WORDS] * 8


@pytest.fixture
def sweep(write_job, tmp_path):
    for backend, rates, size in (("diag", DIAG, 100), ("full", FULL, 900)):
        for seed, wer in enumerate(rates):
            overrides = [f"backend={backend}", f"seed={seed}"]
            write_job(f"{backend}{seed}", overrides, test=wer, parameters=size + seed)
    return [tmp_path]


def test_a_sweep_over_seeds_gives_means_and_a_paired_test(sweep, row):
    text = render(sweep)
    low, high = bootstrap_interval(list(map(around, DIAG)), SPEAKERS)
    assert row(text, "diag")[1:3] == ["10.00", "11.20"]
    costs = text.partition("Sizes and costs")[2]
    assert row(costs, "diag")[2:4] == ["101", f"{low:.2f} to {high:.2f}"]
    assert row(costs, "diag")[-2:] == ["3", "10.00 to 12.60"]
    test = paired_test(list(map(around, FULL)), list(map(around, DIAG)), SPEAKERS)
    gain, p_value = row(text, "full")[3:]
    assert (gain.split()[0], p_value) == ("8.9", f"{test.p_value:.3f}")
    assert len(load_results(*sweep)) == 12
    assert "Figures are means over 3 seeds. |" in " ".join(text.split())


def test_pivots_and_plots_show_means_unless_asked_for_the_seed(sweep):
    assert render(sweep, "csv", columns=["backend"]).split() == ["diag,full", "11.20,10.20"]
    assert render(sweep, "csv", rows=["seed"], columns=["backend"]).split()[3] == "2,12.60,11.80"
    for kind, expected in {"parameters": [11.2], "seed": list(DIAG)}.items():
        assert list(plot(sweep, kind).axes[0].lines[0].get_ydata()) == expected


def test_a_failed_seed_is_named_and_left_out_of_both_sides(sweep, write_failure, row):
    (sweep[0] / "full2/result.json").unlink()
    write_failure("full2", ["backend=full", "seed=2"])
    text = render(sweep)
    assert row(text.partition("Sizes and costs")[2], "full")[-2:] == ["2", "9.00 to 9.80"]
    assert "Failed: full, seed=2: Out of memory." in text
    assert row(text, "full")[3].startswith(f"{100 - 940 / 10.5:.1f} [")


@pytest.mark.parametrize(
    ("missing", "marked"), [([], False), (["full2"], True), (["diag0", "full2"], True)]
)
def test_a_gain_that_leaves_a_seed_out_is_marked(sweep, row, missing, marked):
    for job in missing:
        (sweep[0] / job / "result.json").unlink()
    text = render(sweep)
    assert row(text, "full")[-2].endswith("†") == marked
    assert ("need not follow from their two means" in " ".join(text.split())) == marked
    assert render(sweep, "tex").count(r"$\dagger$") == 2 * marked


@pytest.mark.parametrize(
    "difference",
    [
        {"test": [1, 2, 3]},
        {"config": {"seed": 1, "vtln": False}},
        {"provenance": {"numerics": NUMERICS, "corpus_hash": "of other data"}},
    ],
)
def test_jobs_that_differ_in_more_than_the_seed_are_not_averaged(write_job, tmp_path, difference):
    write_job("a", ["seed=0"])
    write_job("b", ["seed=1"], **difference)
    assert "means over" not in " ".join(render([tmp_path]).split())


@pytest.mark.parametrize(("numerics", "systems"), [(1, 1), (2, 2)])
def test_seeds_are_averaged_across_commits_and_not_across_numerics(
    write_job, tmp_path, numerics, systems
):
    write_job("a", ["seed=0"], provenance={"commit": "a", "numerics": 1})
    write_job("b", ["seed=1"], provenance={"commit": "b", "numerics": numerics})
    assert len(over_seeds(read_results([tmp_path]))) == systems


def test_a_gain_that_depends_on_the_seed_is_no_finding(write_experiment, tmp_path, row):
    for seed, wer in enumerate((8.0, 10.5, 9.0)):
        rates = {"ebw": (10.0, wer)}
        write_experiment("kanevsky_table1", "an4", rates, [f"seed={seed}"], f"{seed}/")
    assert row(render([tmp_path / "0"]), "1. ")[1] == "confirmed"
    text = render([tmp_path])
    assert text.count("## ") == 1 and row(text, "MPE with EBW")[1].startswith("9.17")
    assert row(text, "1. ")[1] == "not shown"
