from asrcov.cli.configuration import GROUPS, choices, configure, hydra_started
from asrcov.experiment import experiment_names
from asrcov.pipeline.choices import choice, defaults


def test_the_list_is_hydras(asrcov):
    with hydra_started():
        for group in GROUPS:
            rows = [line.split() for line in asrcov("list", group)[1].splitlines()[1:]]
            assert sorted(row[0] for row in rows) == sorted(choices(group))
            assert all(row[1:] and not row[1].endswith(":") for row in rows)
    assert all(name in asrcov("list")[1] for name in experiment_names())
    assert asrcov("list", "nonsense")[0] == 2


def test_choices_are_the_same_without_hydra():
    with hydra_started():
        settings = configure(["corpus=car_digits", "criterion=bmmi", "mapping=svm4"]).settings
    for group, name in (defaults("car_digits") | {"criterion": "bmmi", "mapping": "svm4"}).items():
        assert choice(group, name) == getattr(settings, group)
