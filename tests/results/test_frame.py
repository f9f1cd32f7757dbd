import json
from pathlib import Path

import pandas as pd
import pytest

from asrcov import InputError, load_results
from asrcov.scoring import bootstrap_interval

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"


def config(backend="diag", **keys):
    tau = {"tau": keys.pop("tau")} if "tau" in keys else {}
    return {"backend": {"name": backend, **tau}, **keys}


def test_format_1_results_give_a_row_for_each_job_and_set():
    frame = load_results(FORMAT_1)
    records = {p.parent.name: json.loads(p.read_text()) for p in FORMAT_1.glob("*/result.json")}
    assert len(frame) == sum(len(record["sets"]) for record in records.values()) > 0
    for row in frame.to_dict("records"):
        record = records[row["backend"]]
        scores = record["sets"][row["set"]]
        groups = scores.pop("groups")
        assert {key: None if pd.isna(row[key]) else row[key] for key in scores} == scores
        interval = bootstrap_interval(groups["errors"], groups["words"])
        assert (row["wer_low"], row["wer_high"]) == pytest.approx(interval)
        assert row["seconds"] == pytest.approx(sum(record["seconds"].values()))
        assert row["parameters"] == record["parameters"]
        assert row["search.lm_weight"] == record["config"]["search"]["lm_weight"]
        assert (Path(row["folder"]) / "model.asrcov").is_file()


def test_the_size_that_was_asked_for_pivots(write_job, tmp_path):
    for backend, short in (("diag", 1), ("full", 3)):
        for size in (1000, 200):
            settings = config(backend, gaussians=size)
            write_job(f"{backend}{size}", test=short, config=settings, gaussians=size - short)
    test = load_results(tmp_path).query("set == 'test'")
    table = test.pivot(index="gaussians", columns="backend", values="wer")
    assert table.to_dict("split") == {
        "index": [200, 1000],
        "columns": ["diag", "full"],
        "data": [[1, 3], [1, 3]],
    }
    assert list(test["gaussians_reached"]) == [199, 999, 197, 997]


def test_text_stays_text_and_numbers_are_numbers(write_job, tmp_path):
    write_job("a", test=None, config=config(lm="007", gaussians=None, speeds=[0.9, 1.1], vtln=True))
    write_job("b", test=None, config=config("full", lm="NA", gaussians=50, tau=10, vtln=False))
    write_job("c", test=None, config=config("full", lm="1.50", tau=0.5, vtln=True, words="mine"))
    frame = load_results(tmp_path)
    assert list(frame["lm"]) == ["007", "NA", "1.50"]
    types = frame.dtypes[["backend.tau", "gaussians", "vtln", "words", "wer"]]
    assert list(map(str, types)) == ["float64", "Int64", "bool", "int64", "float64"]
    assert (frame["speeds"][0], frame["config.words"][2]) == ("[0.9,1.1]", "mine")
    write_job("d", test=None, config=config("full", tau="auto"))
    assert list(load_results(tmp_path)["backend.tau"][1:]) == [10, 0.5, "auto"]


def test_a_failed_job_has_its_settings_and_its_reason(write_job, write_failure, tmp_path):
    write_job("a", ["backend=diag", "gaussians=100"])
    write_failure("b", ["backend=full", "gaussians=200"])
    failed = load_results(tmp_path).query("failure.notna()")
    assert failed[["set", "backend", "gaussians", "failure"]].to_numpy().tolist() == [
        [name, "full", 200, "Out of memory."] for name in ("dev", "test")
    ]
    assert failed["wer"].isna().all()


def test_each_job_is_read_once_and_hydras_folders_never(write_job, tmp_path):
    for name in ("job", "job/.hydra", ".submitit/1"):
        write_job(name)
    pd.testing.assert_frame_equal(
        load_results(tmp_path, str(tmp_path / "job")), load_results(tmp_path / "job/result.json")
    )


@pytest.mark.parametrize("folders", [(), ("no such folder",)])
def test_nothing_to_load_is_refused(folders):
    with pytest.raises(InputError, match="out_dir"):
        load_results(*folders)
