import csv
import io

import pytest


@pytest.fixture
def pivot(asrcov, tmp_path):
    def cells(*options):
        status, out, err = asrcov("table", tmp_path, "--format", "csv", *options)
        assert status == 0, err
        return list(csv.reader(io.StringIO(out)))

    return cells


LAYOUT = ("--rows", "gaussians", "--columns", "backend")


@pytest.fixture
def sweep(write_job, write_failure):
    write_job("a", ["backend=diag", "gaussians=1000"], dev=5.0, test=11.0)
    write_job("b", ["backend=diag", "gaussians=200"], dev=6.0, test=12.0)
    write_job("c", ["backend=full", "gaussians=200"], dev=7.0, test=13.0)
    write_failure("d", ["backend=full", "gaussians=30"])


def test_sizes_are_in_numeric_order_and_gaps_are_marked(sweep, pivot):
    assert pivot(*LAYOUT) == [
        ["gaussians", "diag", "full"],
        ["30", "not run", "failed"],
        ["200", "12.00", "13.00"],
        ["1000", "11.00", "not run"],
    ]
    assert pivot(*LAYOUT, "--set", "dev")[2] == ["200", "6.00", "7.00"]
    assert pivot("--rows", "backend,gaussians", "--columns", "set")[:2] == [
        ["backend", "gaussians", "dev", "test"],
        ["diag", "200", "6.00", "12.00"],
    ]


@pytest.mark.parametrize("format", ["md", "tex", "html"])
def test_cells_have_gains_and_failures_their_reasons(sweep, asrcov, tmp_path, format):
    out = asrcov("table", tmp_path, "--format", format, *LAYOUT)[1]
    assert "13.00" in out and "-8.3 [-9.3, -7.6]" in out.replace("$-$", "-").replace("{[}", "[")
    assert "Out of memory." in out


def test_jobs_that_would_share_a_cell_are_all_shown(write_job, pivot, asrcov, tmp_path):
    write_job("a", ["backend=diag", "gaussians=200"], test=11.0)
    write_job("b", ["backend=full", "gaussians=200", "backend.tau=100"], test=12.0)
    write_job("c", ["backend=full", "gaussians=200", "backend.tau=2.5"], test=13.0)
    assert pivot(*LAYOUT) == [
        ["gaussians", "diag", "full, backend.tau=2.5", "full, backend.tau=100"],
        ["200", "11.00", "13.00", "12.00"],
    ]
    assert "backend.tau, and are shown apart" in " ".join(
        asrcov("table", tmp_path, *LAYOUT)[1].split()
    )
    write_job("again", ["backend=diag", "gaussians=200"], test=14.0)
    assert [row[:3] for row in pivot(*LAYOUT)[:3]] == [
        ["gaussians", "folder", "diag"],
        ["200", "a", "11.00"],
        ["200", "again", "14.00"],
    ]


def test_corpora_never_share_a_row(write_job, pivot):
    write_job("a", ["backend=diag", "corpus=an4"])
    write_job("b", ["backend=full", "corpus=demo"])
    assert [row[0] for row in pivot("--columns", "backend")] == ["corpus", "an4", "demo"]


def test_labels_stay_text(write_job, pivot):
    for index, word in enumerate(["NA", "007", "=1+1"]):
        write_job(str(index), config={"lm": word})
    assert pivot("--columns", "lm")[0] == ["007", "'=1+1", "NA"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rows", "gausians"], 'no key "gausians". Try gaussians'),
        (["--rows", "backend", "--columns", "backend"], "given twice"),
        (["--set", "test"], "No job was scored on test"),
    ],
)
def test_a_bad_request_is_refused(write_job, asrcov, tmp_path, options, message):
    write_job("a", ["gaussians=100"], test=None)
    status, _, err = asrcov("table", tmp_path, *options)
    assert status == 2 and message in err
