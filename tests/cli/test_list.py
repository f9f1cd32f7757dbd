from asrcov.pipeline.choices import GROUPS, choice, defaults
from asrcov.sweep.composition import choices, composing
from asrcov.sweep.grid_file import experiment_names
from tests.sweep.composing import configure


def test_the_list_is_hydras(asrcov):
    with composing([]):
        for group in GROUPS:
            rows = [line.split() for line in asrcov("list", group)[1].splitlines()[1:]]
            assert sorted(row[0] for row in rows) == sorted(choices(group))
            assert all(row[1:] and not row[1].endswith(":") for row in rows)
    assert all(name in asrcov("list")[1] for name in experiment_names())
    assert asrcov("list", "nonsense")[0] == 2


def test_choices_are_the_same_without_hydra():
    settings = configure(["corpus=car_digits", "criterion=bmmi", "mapping=svm4"]).settings
    for group, name in (defaults("car_digits") | {"criterion": "bmmi", "mapping": "svm4"}).items():
        assert choice(group, name) == getattr(settings, group)
