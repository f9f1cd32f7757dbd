"""Each method does on real speech what it did when the numerics were frozen.

AN4's dev set has too few words for WER to show a slip, so most bounds are on its log-likelihood.
Each is the mean over four seeds, give or take about four standard deviations. `pytest -m planted`
shows that a fault crosses each.
"""

import json
import shutil

import pytest

from asrcov.base.folders import data_folder
from asrcov.methods.backends.full import Full
from asrcov.methods.mappings import svm as mapping
from asrcov.methods.optimizers import ebw
from asrcov.training import recipes

pytestmark = pytest.mark.skipif(
    not (data_folder() / "an4").is_dir(), reason="AN4 is not in ASRCOV_DATA"
)

SYSTEMS = {
    "diag": "",
    "full": "backend=full backend.tau=400",
    "smoothing": "backend=full backend.tau=10",
    "spam": "backend=spam backend.basis_size=60",
    "mpe": "criterion=mpe criterion.iterations=1",
    "ola": "mapping=svm5 adaptation=ola adaptation.by_level=false",
}
EXPECTED = {
    "diag": pytest.approx(-44.05, abs=0.25),
    "full": (pytest.approx(0.85, abs=0.4), pytest.approx(2.57, abs=0.06)),
    "smoothing": pytest.approx(-2.27, abs=0.6),
    "spam": pytest.approx(1.35, abs=0.38),
    "mpe": pytest.approx(0.00152, abs=0.00045),
    "ola": pytest.approx(5.63, abs=0.62),
}
"""The diagonal system's log-likelihood, the others' gains over it, and MPE's in its objective.

On dev, full covariances gained from 0.62 to 0.94 over seeds and processors, which would hide a
slip. Their gain on the training data is far steadier, so it is bounded too.
"""

FAULTS = {
    "diag": (recipes, "adapt_speakers", lambda _: lambda trained, work: trained),
    "full": (Full, "_sample_weight", lambda weight: lambda *inputs: weight(*inputs) / 2),
    "smoothing": (Full, "_sample_weight", lambda weight: lambda *inputs: weight(*inputs) ** 2),
    "spam": (Full, "chosen_tau", lambda choose: lambda *inputs: 20 * choose(*inputs)),
    "mpe": (ebw, "choose_d", lambda choose: lambda *inputs: 100 * choose(*inputs)),
    "ola": (mapping, "region_shifts", lambda shifts: lambda *inputs: shifts(*inputs) / 2),
}


@pytest.fixture
def run(asrcov, tmp_path):
    def result(name):
        words = ["corpus=an4", "dev_only=true", "save_model=false", f"out_dir={tmp_path / name}"]
        status, _, errors = asrcov("run", *words, *SYSTEMS[name].split())
        assert status == 0, errors
        return json.loads((tmp_path / name / "result.json").read_text())

    return result


def figure(name, result, diag):
    if name == "mpe":
        before, after = result["iterations"]["criterion"]
        return after["objective"] - before["objective"]
    own, baseline = (each["sets"]["dev"]["log_likelihood"] for each in (result, diag))
    if name == "full":
        before, after = (result["iterations"][stage][-1] for stage in ("sat", "backend"))
        return own - baseline, after["objective"] - before["objective"]
    return own if name == "diag" else own - baseline


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_method_is_as_accurate_as_it_was(run, name):
    diag, result = run("diag"), run(name)
    assert figure(name, result, diag) == EXPECTED[name]
    assert result["sets"]["dev"]["wer"] < (10 if name == "smoothing" else 7.4)


@pytest.mark.planted
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_planted_fault_crosses_the_bound(run, name, stage_cache, tmp_path, monkeypatch):
    diag = run("diag")
    spoilt = ["backend", "criterion", "decode", "tune", "score", "result"]
    spoilt += ["sat", "graph", "first_pass"] * (name == "diag")
    others = shutil.ignore_patterns(*(f"{stage}-*" for stage in spoilt))
    shutil.copytree(stage_cache, tmp_path / "cache", ignore=others)
    monkeypatch.setenv("ASRCOV_CACHE", str(tmp_path / "cache"))
    owner, attribute, spoil = FAULTS[name]
    monkeypatch.setattr(owner, attribute, spoil(getattr(owner, attribute)))
    found = figure(name, run(name), diag)
    print(f"{name}: {found}, where {EXPECTED[name]} is right")
    assert found != EXPECTED[name]
