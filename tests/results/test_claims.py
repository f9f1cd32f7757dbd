import pytest

from asrcov.results.summary import render
from asrcov.scoring import paired_test
from tests.synthetic_results import WORDS, around

GRID = "title: T\ncorpus: demo\nrows: {a: [A, ''], b: [B, ''], c: [C, '']}\nclaims:\n"


@pytest.fixture
def verdict(tmp_path, write_job, row):
    def first(claims, **errors):
        (path := tmp_path / "mine.yaml").write_text(GRID + "".join(f"- {c}\n" for c in claims))
        for system, test in errors.items():
            write_job(system, test=test, experiment=str(path), system=system)
        return row(render([tmp_path]), "1. ")[1]

    return first


@pytest.mark.parametrize(
    ("a", "c", "expected"),
    [
        (10.5, 12.0, "confirmed"),
        (9.5, 12.0, "confirmed"),
        (11.0, 12.0, "not shown"),
        (11.5, 12.0, "reversed"),
        (8.5, 12.0, "reversed"),
        (10.0, 10.0, "not shown"),
    ],
)
def test_the_margin_of_equality_is_half_the_effect(verdict, a, c, expected):
    assert verdict(["{text: T, equal: a, to: b, baseline: c}"], a=a, b=10.0, c=c) == expected


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("better: a, than: b, by: 5%", "confirmed"),
        ("better: a, than: b, by: 10%", "not shown"),
        ("better: a, than: b, by: 1.5", "reversed"),
        ("equal: a, to: b, within: 15%", "confirmed"),
        ("equal: a, to: b, within: 0.5", "reversed"),
    ],
)
def test_a_claim_may_state_its_own_margin(verdict, claim, expected):
    assert verdict([f"{{text: T, {claim}}}"], a=9.0, b=10.0) == expected


def test_more_claims_need_more_evidence(verdict):
    errors = {"a": around(9.7, jitter=3), "b": around(10.0), "c": around(10.0)}
    assert 0.05 / 3 < paired_test(errors["a"], errors["b"], [WORDS] * 8).p_value < 0.05
    claims = ["{text: T, better: a, than: b}", *["{text: U, better: c, than: b}"] * 2]
    assert verdict(claims[:1], **errors) == "confirmed"
    assert verdict(claims, **errors) == "not shown"
