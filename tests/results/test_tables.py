import csv
import io
import json
import os
import re
from types import SimpleNamespace

import pytest

from asrcov.base import InputError
from asrcov.results.summary import render
from asrcov.results.tables import gain_cell
from asrcov.scoring import bootstrap_interval

AWKWARD = ["<b>", "=1+1", "50%", "a_b", "x|y", r"\input{z}"]


def verdict(cells):
    """Return a claim's direction, size, the paper's gain, and ours without its interval."""
    return [*cells[1:4], cells[4].split()[0]]


@pytest.fixture
def table(tmp_path):
    return lambda format="md": render([tmp_path], format)


def test_a_sweep_has_a_column_for_each_setting_that_varies(write_job, table, row):
    errors = [50, 90, 120, 140]
    write_job("10", ["recipe=mono", "backend=full", "out_dir=b"], dev=9.0, test=errors)
    write_job("2", ["recipe=mono", "out_dir=a"])
    low, high = bootstrap_interval(errors, [1000] * 4)
    rates, sizes = (part for part in table().split("\n\n") if part.startswith("|"))
    assert len(set(map(len, rates.splitlines()))) == 1
    assert [line.split()[1] for line in rates.splitlines()[2:]] == ["diag", "full"]
    assert row(rates, "full")[1:3] == ["9.00", "10.00"]
    assert row(sizes, "full")[1:] == ["1,400", "113,400", f"{low:.2f} to {high:.2f}", "-50.25"]


def test_a_spreadsheet_keeps_its_released_columns_in_their_places(write_job, table):
    write_job("a", ["backend=diag"])
    write_job("b", ["backend=full"], test=9.0)
    first, _, full = csv.reader(io.StringIO(table("csv")))
    released = "backend,Gaussians,Parameters,Dev WER,Test WER,95% interval,LL,Seconds"
    assert first[:8] == released.split(",")
    assert float(full[first.index("Gain over backend=diag")]) == 10


def test_jobs_with_the_same_settings_are_told_apart_by_folder(write_job, table, row):
    write_job("before", test=12.0)
    write_job("after", test=11.0)
    assert "12.00" in row(table(), "before")


def test_a_failed_job_is_a_gap_with_its_reason(write_job, write_failure, table, row):
    write_job("0", ["backend=diag"])
    write_failure("1", ["backend=full"])
    assert row(table(), "full") == ["full", "", "failed"]
    assert "Failed: full: Out of memory." in table()


def test_a_sweep_whose_jobs_all_failed_has_a_table(write_failure, table, row):
    write_failure("0", ["+experiment=kanevsky_table1", "corpus=demo"], "ebw")
    assert row(table(), "MPE with EBW")[1] == "failed"
    assert row(table(), "ML")[1] == "not run"


def test_the_later_of_a_failure_and_a_result_counts(write_job, write_failure, table):
    write_failure("job")
    folder = write_job("job")
    os.utime(folder / "failure.json", (0, 0))
    assert "Failed" not in table()
    os.utime(folder / "failure.json")
    os.utime(folder / "result.json", (0, 0))
    assert "Failed" in table()


def test_an_experiment_shows_the_papers_figures_and_verdicts(write_experiment, table, row):
    rates = {"ml": (10, 10.0), "ebw": (10, 8.0), "rprop": (10, 12.0)}
    write_experiment("kanevsky_table1", "libri_small", rates)
    text = table()
    ours, gain, paper = row(text, "MPE with EBW")[1:]
    assert (ours, paper) == ("8.00", "11.5")
    assert re.fullmatch(r"20\.0 \[1\d\.\d, 2\d\.\d\]\*", gain)
    assert re.search(r"MPE with EBW +\| +10\.00 ±\d\.\d \| +10\.2 ", text)  # Dev, beside Eval06.
    assert verdict(row(text, "1. ")) == ["confirmed", "larger", "4.2", "20.0"]
    assert verdict(row(text, "2. ")) == ["reversed", "smaller", "4.2", "-20.0"]
    assert row(text, "3. ")[1:3] == ["reversed", ""]
    assert "unlike the experiment's file" not in text


@pytest.mark.parametrize(
    ("name", "corpus", "pooled", "rescored"),
    [
        ("kanevsky_table1", "an4", True, True),
        ("kanevsky_table1", "libri_small", False, True),
        ("recipes", "an4", False, False),
    ],
)
def test_the_caption_says_how_systems_were_scored(
    write_experiment, table, name, corpus, pooled, rescored
):
    write_experiment(name, corpus, extra=["shared_lattices=true"] * rescored)
    text = " ".join(table().split())
    assert ("pooled over 3 folds" in text) == pooled
    assert ("near the lattices" in text) == rescored


def test_a_gain_near_the_papers_is_compatible(write_experiment, table, row):
    write_experiment("kanevsky_table1", "libri_small", {"ebw": (10, 9.6), "rprop": (10, 9.6)})
    assert row(table(), "1. ")[1:3] == ["confirmed", "compatible"]


def test_the_best_system_is_chosen_on_dev_and_never_on_test(write_experiment, table, row):
    rates = {"g125k-full": (7.0, 13.0), "g200k-full": (9.0, 5.0), "large-diag": (9.0, 11.0)}
    write_experiment("povey_table3", "libri_small", rates | {"default_full": (1.0, 1.0)})
    assert re.search(r"\| 1 +\| g125k-full +\| large-diag +\| a gain ", table())
    assert verdict(row(table(), "1. ")) == ["reversed", "smaller", "4.8", "-18.2"]


def test_a_claim_is_untested_if_a_candidate_failed(write_experiment, write_failure, table, row):
    write_experiment("povey_table3", "an4", without=["g125k-full"])
    write_failure("an4/g125k-full", ["backend=full"], "g125k-full")
    text = table()
    assert row(text, "1050")[3] == "failed"
    assert row(text, "1. ")[1].startswith("untested")
    assert not row(text, "2. ")[1].startswith("untested")


def test_a_toy_table_says_why_it_has_no_verdict(write_job, table, row):
    for system, errors in (("tiny-optimized", [3, 1]), ("tiny-pca", [0, 3])):
        write_job(system, ["corpus=demo"], test=errors, experiment="povey_table4", system=system)
    text = table()
    assert row(text, "1. ")[1:] == ["not shown", "1.9", "-33.3 [-inf, inf]"]
    assert "infinite where there are too few speakers" in " ".join(text.split())
    assert row(text, "2. ")[1] == "untested: it is skipped on this corpus"


def test_a_claim_waits_for_all_its_cells(write_job, table, row):
    for system in ("tiny-full", "tiny-diag", "large-diag"):
        write_job(system, ["corpus=an4"], experiment="povey_table3", system=system)
    text = table()
    assert row(text, "1. ")[1:4] == ["untested: 5 of 6 cells not run", "", "4.8"]
    assert row(text, "4. ")[1:4] == ["not shown", "smaller", "19.1"]
    assert row(text, "260")[1:3] == ["not run", "17.0"]


def test_the_caption_says_what_a_job_lacked(write_job, table):
    config = {"corpus": {"name": "an4"}, "mapping": {"name": "none"}, "backend": {"tau": 0.0}}
    write_job("a", ["leaves=400"], experiment="povey_table4", system="tiny-pca", config=config)
    assert "Run with leaves=400 mapping=none, unlike" in " ".join(table().split())


def test_systems_scored_on_different_speakers_are_not_paired(write_experiment, write_job, table):
    write_experiment("kanevsky_table1", "demo")
    write_job("demo/ebw", test=[1, 2, 3], experiment="kanevsky_table1", system="ebw")
    assert "untested: the sets or seeds differ" in table()


def test_conditions_are_averaged_by_their_weights(write_experiment, table, row):
    rates = {"baseline-wm": (4, 4.0), "baseline-mm": (20, 20.0), "baseline-hm": (14, 14.0)}
    write_experiment("svm_table4", "car_digits", rates)
    assert row(table(), "Baseline")[-3:] == ["12.10", "", "12.05"]
    assert verdict(row(table(), "1. ")) == ["confirmed", "smaller", "23.0", f"{210 / 12.1:.1f}"]


def test_dev_alone_is_enough(write_experiment, table, row):
    write_experiment("kanevsky_table1", "demo", dict.fromkeys(["ml", "ebw", "rprop"], (7.0, None)))
    assert row(table(), "ML")[1].startswith("7.00")
    assert "Test WER" not in table()


def test_each_corpus_and_each_repeat_has_its_own_table(write_experiment, table):
    write_experiment("kanevsky_table1", "an4")
    write_experiment("kanevsky_table1", "demo", extra=["vtln=true"], under="one/")
    write_experiment("kanevsky_table1", "demo", extra=["vtln=false", "workers=1"], under="two/")
    assert re.findall(r"^## .* \((\w+)\)$", table(), re.MULTILINE) == ["an4", "demo", "demo"]
    assert re.findall(r"Run with (.*?),", " ".join(table().split())) == ["vtln=true", "vtln=false"]


def test_results_outlive_their_experiments_file(write_job, table, caplog):
    write_job("job", experiment="gone.yaml", system="a")
    assert "10.00" in table()
    assert "gone.yaml" in caplog.text


def test_awkward_text_stays_text(write_job, table):
    for index, word in enumerate(AWKWARD):
        write_job(str(index), [f"corpus.lm={word}"])
    rows = list(csv.reader(io.StringIO(table("csv"))))[1:]
    assert [cells[0] for cells in rows] == ["<b>", "'=1+1", *AWKWARD[2:]]
    assert [float(rows[0][column]) for column in (2, 6)] == [113400, -50.25]
    assert "<b>" not in table("html") and "&lt;b&gt;" in table("html")
    assert r"\<b>" in table() and r"x\|y" in table()
    for escaped in ("$<$b$>$", r"50\%", r"a\_b", r"\textbackslash{}input\{z\}", r"\toprule"):
        assert escaped in table("tex")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:50], "cut short"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"sets"', '"bets"'), "lacks 'sets'"),
        (lambda text: text.replace('"s0", ', ""), "damaged"),
        (lambda text: json.dumps({"format_version": 2}), "Upgrade asrcov"),
    ],
)
def test_a_damaged_or_later_file_is_refused(write_job, table, damage, message):
    path = write_job("job") / "result.json"
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=f"result.json: .*{message}"):
        table()


def test_an_empty_folder_and_an_unknown_format_are_refused(write_job, table):
    with pytest.raises(InputError, match="there is no result"):
        table()
    write_job("job")
    with pytest.raises(InputError, match="md, csv, tex, html"):
        table("pdf")


@pytest.mark.parametrize(
    ("gain", "significant", "text"),
    [
        ((-0.035, -0.068, -0.0003), True, "-3.5 [-6.8, -0.03]*"),
        ((0.035, 0.00004, 0.068), True, "3.5 [0.004, 6.8]*"),
        ((0.035, -0.0003, 0.068), False, "3.5 [0.0, 6.8]"),
    ],
)
def test_a_significant_interval_is_not_rounded_to_hold_zero(gain, significant, text):
    assert (
        gain_cell(SimpleNamespace(gain=gain, significant=significant, unpaired=False)).text == text
    )
