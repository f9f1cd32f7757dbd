import json


def test_the_figures_are_those_of_the_run(asrcov, sat_model):
    facts = json.loads(asrcov("info", sat_model, "--json")[1])
    result = json.loads(sat_model.with_name("result.json").read_text())
    for key in ("gaussians", "leaves", "parameters", "lm_weight"):
        assert facts[key] == result[key]
    assert facts["speaker_adaptive"] and facts["words"] == 10
    assert f"{result['parameters']:,}" in asrcov("info", sat_model)[1]


def test_another_file_is_refused(asrcov, sat_model):
    status, _, err = asrcov("info", sat_model.with_name("result.json"))
    assert status == 2 and "not a model" in err
    assert asrcov("info", sat_model, "--import", "no_such_module")[0] == 2
