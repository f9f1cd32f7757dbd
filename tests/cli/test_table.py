import json

import pytest

from asrcov.report import FORMATS


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_shows_the_error_rate(asrcov, mono_model, format):
    result = json.loads(mono_model.with_name("result.json").read_text())
    status, out, _ = asrcov("table", mono_model.parent, "--format", format)
    assert status == 0 and f"{result['sets']['test']['wer']:.2f}" in out


def test_a_folder_without_results_is_refused(asrcov, tmp_path):
    status, _, err = asrcov("table", tmp_path)
    assert status == 2 and "no result.json" in err
