import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from asrcov import InputError, load_results, plot
from asrcov.scoring import bootstrap_interval
from tests.synthetic_results import WORDS, around

AWKWARD = ["_x", r"$\nonsense$", "<b>&", "=1+1", "Привет", "語"]


@pytest.fixture
def sweep(write_job, tmp_path):
    for backend, gain in (("diag", 0), ("full", 1)):
        for size, wer in ((1000, 10.0), (200, 12.0)):
            overrides = [f"backend={backend}", f"gaussians={size}"]
            write_job(f"{backend}{size}", overrides, 7.0, wer - gain, gaussians=size - 1)
    return tmp_path


def lines(axes):
    return {
        line.get_label(): line.get_xydata().tolist() for line in axes.get_legend_handles_labels()[0]
    }


def test_systems_that_differ_in_size_form_a_line_with_intervals(sweep):
    (axes,) = plot(sweep).axes
    assert lines(axes) == {"diag": [[199, 12], [999, 10]], "full": [[199, 11], [999, 9]]}
    bars = [bar[:, 1] for bars in axes.collections for bar in bars.get_segments()]
    # Every speaker gains ten errors. Alone, a WER is known only to about a point.
    np.testing.assert_allclose(bars, [(12, 12), (10, 10), (11, 11), (9, 9)], atol=0.15)
    assert np.ptp(bars[2]) > 0 and "gain over backend=diag" in " ".join(axes.get_xlabel().split())


def test_with_no_baseline_a_point_has_its_own_interval(write_job, tmp_path):
    for corpus, size, wer in (("an4", 100, 12.0), ("demo", 900, 10.0)):
        write_job(corpus, [f"corpus={corpus}"], test=wer, gaussians=size)
    bars = [bar[:, 1] for bars in plot(tmp_path).axes[0].collections for bar in bars.get_segments()]
    expected = [bootstrap_interval(around(wer), [WORDS] * 8) for wer in (12, 10)]
    np.testing.assert_allclose(bars, expected, atol=0.006)


def test_a_backend_has_one_colour_in_every_plot(write_job, tmp_path):
    for sweep, backends in {"a": ("diag", "spam", "full"), "b": ("full", "emllt")}.items():
        for size, backend in enumerate(backends, 1):
            write_job(f"{sweep}/{backend}", [f"backend={backend}"], gaussians=size)
    first, second = (
        {line.get_label(): line.get_color() for line in plot(tmp_path / name).axes[0].lines}
        for name in "ab"
    )
    assert first["full"] == second["full"] != first["diag"] != second["emllt"]


def test_rows_of_the_frame_choose_the_jobs_and_the_set(sweep):
    rows = load_results(sweep).query("backend == 'full' and set == 'dev'")
    (axes,) = plot(rows, "gaussians").axes
    assert list(lines(axes).values()) == [[[199, 7], [999, 7]]]
    assert axes.get_ylabel().startswith("Dev WER")


def test_a_setting_is_an_axis_and_jobs_without_a_point_are_counted(write_job, tmp_path, caplog):
    for tau, wer in (("100", 8.0), ("2.5", 9.0), ("auto", 7.0)):
        write_job(tau, [f"backend.tau={tau}"], test=wer)
    (axes,) = plot([tmp_path], "backend.tau").axes
    assert list(lines(axes).values()) == [[[2.5, 9], [100, 8]]]
    assert "leaves out 1 of 3 jobs" in caplog.text


def test_each_line_has_its_own_label_and_zero_its_place(write_experiment, tmp_path):
    write_experiment("povey_smoothing", "an4")
    (axes,) = plot(tmp_path, "backend.tau").axes
    assert list(lines(axes)) == [
        *(f"backend=full, gaussians={size}" for size in (180, 440, 1000)),
        *(f"backend=spam, gaussians={size}, backend.basis_size=80" for size in (180, 440, 1000)),
    ]
    assert axes.get_xscale() == "symlog" and axes.get_xlim()[0] < 0


def test_training_curves_have_a_panel_for_each_stage(write_job, tmp_path):
    steps = [{"objective": -60.0}, {"objective": -55.0}]
    write_job("job", iterations={"mono": steps, "tri": steps[::-1]})
    panels = plot(tmp_path, "likelihood").axes
    assert [list(axes.lines[0].get_ydata()) for axes in panels] == [[-60, -55], [-55, -60]]


def test_the_covariance_picture_is_a_figure(write_job, tmp_path):
    covariances = '{"sample": [[4, -1], [-1, 1]], "model": [[4, 0], [0, 1]]}'
    (write_job("job") / "covariance.json").write_text(covariances)
    sample, model, _ = plot(tmp_path, "covariance").axes
    assert sample.images[0].get_array().tolist() == [[1, -0.5], [-0.5, 1]]
    assert model.images[0].get_array().tolist() == [[1, 0], [0, 1]]


def test_too_many_systems_for_a_legend_are_all_drawn(write_job, tmp_path):
    for beam in range(40):
        write_job(str(beam), [f"search.beam={beam}"], gaussians=100 + beam)
    (axes,) = plot(tmp_path).axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["40 systems"]
    assert np.isfinite(axes.lines[0].get_xdata()).sum() == 40


def test_the_users_settings_are_neither_changed_nor_a_hindrance(sweep, asrcov):
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        before = matplotlib.rcParams.copy()
        assert asrcov("plot", sweep, "-o", sweep / "a.svg")[0] == 0
        assert plot(sweep).canvas.manager is None
        assert matplotlib.rcParams.copy() == before
    assert ">diag<" in (sweep / "a.svg").read_text("utf-8")


def test_labels_stay_text(write_job, asrcov, tmp_path):
    for index, word in enumerate(AWKWARD):
        write_job(str(index), [f"backend={word}"], gaussians=100 + index)
    assert asrcov("plot", tmp_path, "-o", tmp_path / "a.svg") == (0, "", "")
    assert set(AWKWARD) <= set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    rows = load_results(tmp_path).query("backend != '語'")
    plot(rows).savefig(io.BytesIO(), format="png")  # Maths would fail here.


def test_a_letter_that_no_font_has_is_reported(write_job, asrcov, tmp_path):
    write_job("a", ["backend=\U0010fff0"], gaussians=100)
    write_job("b", ["backend=diag"])
    status, _, err = asrcov("plot", tmp_path, "-o", tmp_path / "a.pdf")
    assert status == 0 and "no font has \U0010fff0" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "a.docx"], "End it in .pdf, .svg or .png"),
        (["-o", "a.pdf", "--kind", "pie"], 'no plot of "pie". Choose gaussians, gain.'),
        (["-o", "diag200/result.json/a.pdf"], "Give another --output"),
    ],
)
def test_a_bad_request_is_refused(sweep, asrcov, monkeypatch, options, message):
    monkeypatch.chdir(sweep)
    status, _, err = asrcov("plot", sweep, *options)
    assert status == 2 and message in err


def test_no_rows_are_refused(sweep):
    with pytest.raises(InputError, match="nothing to plot"):
        plot(load_results(sweep).query("wer > 100"))
