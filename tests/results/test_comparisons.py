"""A sweep compares like with like, and ends in an answer."""

import csv
import io
import json
import re
from itertools import product

import numpy as np
import pytest

from asrcov.base import InputError
from asrcov.results.page import write_report
from asrcov.results.summary import render
from asrcov.scoring import paired_test
from asrcov.scoring.significance import relative_gain
from tests.pipeline.runs import TINY
from tests.synthetic_results import WORDS, around

RATES = {(800, "diag"): 20.0, (800, "full"): 18.0, (3200, "diag"): 16.0, (3200, "full"): 15.9}
SWEPT = {"gaussians": ["800", "3200"], "backend": ["diag", "full"]}


@pytest.fixture
def sweep(write_job, tmp_path):
    for (size, backend), wer in RATES.items():
        errors, cost = around(wer, 4 * (backend == "full")), size * (20 if backend == "full" else 1)
        overrides = [f"gaussians={size}", f"backend={backend}"]
        fields = {"swept": SWEPT, "gaussians": size, "multiply_adds": cost}
        write_job(f"{backend}{size}", overrides, errors, errors, **fields)
    return [tmp_path]


def gains(folders, over, **options):
    rows = csv.DictReader(io.StringIO(render(folders, "csv", **options)))
    return {(int(r["gaussians"]), r["backend"]): r[f"Gain over {over}"] for r in rows}


def test_each_key_is_compared_with_the_others_held(sweep):
    assert list(gains(sweep, "backend=diag").values()) == ["", "10.0", "", "0.6"]
    assert list(gains(sweep, "gaussians=800").values()) == ["", "", "20.0", "11.7"]


def test_another_baseline_can_be_named(sweep):
    assert gains(sweep, "backend=full", baseline=["backend=full"])[800, "diag"] == "-11.1"
    with pytest.raises(InputError, match=r"backend=spam is not among .* backend=diag"):
        render(sweep, baseline=["backend=spam"])


def test_every_output_gives_the_same_comparisons(sweep):
    table = write_report(sweep, sweep[0])
    found = re.findall(r"[\d.]+ \[.*?\]", table)
    assert len(found) == 4 and table == render(sweep)
    page, latex = (sweep[0] / "report.html").read_text(), render(sweep, "tex")
    assert all(f in page and f in latex.replace("$-$", "-").replace("{[}", "[") for f in found)
    pivot = render(sweep, rows=["gaussians"], columns=["backend"])
    assert {*re.findall(r"[\d.]+ \[.*?\]", pivot)} < {*found}


def test_two_systems_that_dev_cannot_tell_apart_ask_for_more_of_it(sweep):
    answer = " ".join(render([sweep[0] / "diag3200", sweep[0] / "full3200"]).split())
    assert "cannot tell that system from diag, so a larger dev set would help." in answer


def test_the_answer_names_the_best_its_equals_and_the_cheapest(sweep):
    answer = " ".join(render(sweep).split("\n\n")[-1].split())
    assert answer.startswith("Dev prefers gaussians=3200, full, with 15.90% on dev")
    assert "cannot tell that system from gaussians=3200, diag. " in answer
    assert re.search(r"cheapest .* is gaussians=3200, diag, .* 5% of", answer)


def test_the_test_set_does_not_choose(write_job, tmp_path):
    write_job("a", ["backend=diag"], dev=9.0, test=15.0)
    write_job("b", ["backend=full"], dev=12.0, test=5.0)
    assert "Dev prefers diag" in render([tmp_path])


def test_different_corpora_are_not_compared(write_job, tmp_path):
    for corpus, backend in product(("an4", "demo"), ("diag", "full")):
        write_job(corpus + backend, [f"corpus={corpus}", f"backend={backend}"])
    text = render([tmp_path])
    assert "Gain over corpus" not in text and text.count("Dev prefers") == 2


def test_an_interval_excludes_zero_exactly_when_its_test_is_significant():
    random, significant = np.random.default_rng(0), []
    for _ in range(200):
        a, b = random.poisson(random.uniform(50, 150, 8) * [[0.92], [1]])
        _, low, high = relative_gain(a, b, [WORDS] * 8)
        significant.append(paired_test(a, b, [WORDS] * 8).p_value < 0.05)
        assert significant[-1] == (low > 0 or high < 0)
    assert 20 < sum(significant) < 180


@pytest.mark.parametrize(
    ("named", "base"), [((), "full"), (("--baseline", "backend=diag"), "diag")]
)
def test_the_baseline_is_stored_with_the_sweep(asrcov, tmp_path, named, base):
    status, out, _ = asrcov("run", "-m", *TINY, "backend=full,diag", f"out_dir={tmp_path}", *named)
    assert status == 0 and f"Gain over backend={base}" in out
    assert asrcov("table", tmp_path)[1] == (tmp_path / "table.md").read_text()
    for path in tmp_path.glob("*/result.json"):
        assert json.loads(path.read_text())["swept"]["backend"][0] == base
    assert all(word in out for word in ("Times real time", "out-of-vocabulary rate", "CER"))
