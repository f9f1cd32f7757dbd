"""Which tables are published. Any other experiment runs as they do, and has no page."""

SEEDS = 3
"""Of the systems that an experiment's file lists as `deciding`. The others have seed 0."""

_SMALL, _MEDIUM, _AZERBAIJANI = "libri_small", "libri_medium", "car_digits_azerbaijani"
_OTHER_CARS = ("car_digits", "car_digits_arabic")

QUEUE = (
    (("povey_table3", _MEDIUM), ("povey_table4", _MEDIUM)),
    (("povey_table2", _MEDIUM), ("povey_smoothing", _MEDIUM)),
    (
        *((f"svm_table{number}", _AZERBAIJANI) for number in (1, 2, 3, 4)),
        *(("svm_table4", corpus) for corpus in ("car_an4", *_OTHER_CARS)),
    ),
    (
        *((name, _SMALL) for name in ("povey_table1", "facilt_table1", "kanevsky_table1")),
        ("facilt_table2", "an4"),
        ("kanevsky_table1", _MEDIUM),
    ),
    (("covariances", _MEDIUM),),
    (
        *(("best", corpus) for corpus in (_SMALL, _MEDIUM)),
        *(("noise", corpus) for corpus in (_AZERBAIJANI, *_OTHER_CARS)),
        ("optimizers", _SMALL),
    ),
)
"""Rows of experiments with their corpora, in the order in which they are computed."""

PAGES = {
    "povey": ("Diagonal, full and SPAM covariances", "povey_*"),
    "zhu-huo": ("Stochastic vector mappings and online adaptation", "svm_*"),
    "gopinath": ("Factor analysis", "facilt_*"),
    "kanevsky": ("Extended Baum-Welch and Rprop", "kanevsky_*"),
    "own": ("Our own comparisons", "*"),
}
"""The manual's pages of results. An experiment is on the first whose pattern it matches."""

HEADLINES = (
    ("povey_table3", "At the smallest size, full beats diagonal"),
    ("povey_table3", "The best full system beats the best diagonal one"),
    ("povey_table3", "The best SPAM system beats the best diagonal one"),
    ("povey_table2", "Smoothing helps full covariances"),
    ("svm_table4", "SVM5 with OLA beats the baseline"),
)
"""The claims that the README shows, each on all of its corpora or not at all."""
