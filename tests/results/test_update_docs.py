import json
import shutil

import pandas as pd
import pytest

from asrcov import InputError, load_results, plot
from asrcov.pipeline.keys import NUMERICS
from scripts.publish import publish
from scripts.update_docs import main

BLOCK = "<!-- results: {} -->\nold\n<!-- end results -->\n"


def publish_all(root, folder="out"):
    for path in (root / folder).rglob("result.json"):
        publish(path.parent, root, 1.0)


@pytest.fixture
def update(tmp_path, write_experiment):
    write_experiment("kanevsky_table1", "libri_small", under="out/")
    publish_all(tmp_path)
    return lambda *options: main(["--root", str(tmp_path), *options])


def test_check_fails_until_the_docs_follow_the_results(update, write_experiment, tmp_path):
    readme, example = tmp_path / "README.md", f"```\n{BLOCK.format('an example')}```\n"
    blocks = BLOCK.format("index")
    readme.write_text(f"Before\n{blocks}{example}")
    assert update("--check") == 1
    assert not (tmp_path / "docs").exists()
    assert (update(), update("--check")) == (0, 0)
    text = readme.read_text(encoding="utf-8")
    assert text.startswith("Before\n") and text.endswith(example)
    assert "MPE with EBW" in text and "(results/kanevsky.md)" in text
    assert (tmp_path / "docs/results/kanevsky_table1-libri_small-objective.svg").is_file()
    write_experiment("kanevsky_table1", "libri_small", {"ml": (9, 9)}, under="out/")
    publish_all(tmp_path)
    assert update("--check") == 1


def test_a_plot_is_stale_when_its_data_change_and_not_its_drawing(update, tmp_path):
    update()
    plot = tmp_path / "docs/results/kanevsky_table1-libri_small-objective.svg"
    plot.write_text(plot.read_text("utf-8").replace("<g>", "<g >"), "utf-8")
    assert update("--check") == 0
    result = tmp_path / "results/kanevsky_table1.json"
    result.write_text(result.read_text().replace('"objective":0.8,', '"objective":0.7,'))
    assert update("--check") == 1


def test_only_generated_files_go_with_their_results(update, tmp_path):
    update()
    (tmp_path / "docs/results/notes.md").write_text("Mine")
    shutil.rmtree(tmp_path / "results")
    assert (update("--check"), update()) == (1, 0)
    assert [path.name for path in (tmp_path / "docs/results").iterdir()] == ["notes.md"]


@pytest.mark.parametrize(
    "block",
    [
        BLOCK.format("chair"),
        "It has <!-- wer: kanevsky_table1 fsdd ebw -->1<!-- end -->%.",
        BLOCK.format("kaldi"),
        "It has <!-- wer: kanevsky_table1 libri_small mmi -->1<!-- end -->%.",
        "<!-- results: index -->\nProse that must stay.\n" + BLOCK.format("index"),
    ],
)
def test_a_bad_block_is_named_with_its_line(update, tmp_path, capsys, block):
    (tmp_path / "README.md").write_text(f"Title\n{block}")
    assert update() == 2
    assert "README.md:2: " in capsys.readouterr().err


def test_a_published_file_holds_what_its_folders_did(write_experiment, tmp_path):
    for seed in (0, 1):
        rates = {"ebw": (9.0, 8.0 + seed)}
        write_experiment("kanevsky_table1", "libri_small", rates, [f"seed={seed}"], f"out/{seed}/")
    publish_all(tmp_path)
    before, after = (load_results(tmp_path / name) for name in ("out", "results"))
    assert set(after.pop("cpu_seconds")) == {1.0}
    order = ["system", "seed", "set"]
    frames = (frame.sort_values(order, ignore_index=True) for frame in (before, after))
    pd.testing.assert_frame_equal(*(f.drop(columns="folder") for f in frames), check_like=True)
    (axes,) = plot(after.query("system == 'ebw'"), "dev_wer").axes
    assert list(axes.lines[0].get_ydata()) == [9, 8, 7]


def test_publishing_replaces_one_job_and_names_no_folder(update, write_experiment, tmp_path):
    extra = ["corpus.lm='/home/ann/lms/a.arpa'"]
    write_experiment("kanevsky_table1", "demo", under="first/")
    write_experiment("kanevsky_table1", "demo", extra=extra, under="second/", without=["ml"])
    for name in ("first", "second"):
        publish_all(tmp_path, name)
    frame = load_results(tmp_path / "results/kanevsky_table1.json").query("set == 'test'")
    assert frame["corpus"].value_counts().to_dict() == {"libri_small": 3, "demo": 3}
    assert set(frame["corpus.lm"].dropna()) == {"'lms/a.arpa'"}


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 3}, "Upgrade asrcov"), ({"corpora": {"libri_small": {}}}, "lacks 'jobs'")],
)
def test_a_damaged_or_later_published_file_is_refused(update, tmp_path, change, message):
    path = tmp_path / "results/kanevsky_table1.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_results(path)


def test_figures_and_verdicts_are_means_over_seeds(write_experiment, tmp_path, row):
    for seed in range(3):
        rates = {"ebw": (9.0, 7.0 + seed), "rprop": (9.5, 1.0)}
        write_experiment("kanevsky_table1", "libri_small", rates, [f"seed={seed}"], f"out/{seed}/")
    publish_all(tmp_path)
    figure = "It has <!-- wer: kanevsky_table1 libri_small ebw -->{}<!-- end -->%.\n"
    (readme := tmp_path / "README.md").write_text(figure.format("?") + BLOCK.format("index"))
    assert main(["--root", str(tmp_path)]) == 0
    text = readme.read_text("utf-8")
    assert text.startswith(figure.format("8.00"))
    cells = row(text, "MPE with EBW")
    assert [*cells[1:3], cells[5], cells[6].split()[0]] == ["libri_small", "3", "4.2", "20.0"]


def test_a_paper_has_one_page_which_says_each_thing_once(write_experiment, tmp_path):
    write_experiment("povey_table3", "libri_medium", under="out/3/")
    write_experiment("povey_table4", "libri_medium", under="out/4/")
    write_experiment("povey_table2", "libri_medium", under="out/2/", without=["full0"])
    publish_all(tmp_path)
    (readme := tmp_path / "README.md").write_text(BLOCK.format("headlines"))
    assert main(["--root", str(tmp_path)]) == 0
    (page,) = (tmp_path / "docs/results").glob("*.md")
    text = " ".join(page.read_text("utf-8").split())
    for once in ("(2006)", "80 hours of parliamentary", "D is 80.", "this is Table 4.", "Holm's"):
        assert text.count(once) == 1 + (once == "Holm's"), once  # Of the cells, and of the claims
    assert "povey_table2" not in text and "not run" not in text
    headlines = readme.read_text("utf-8")
    assert "The best SPAM system" in headlines and "Smoothing" not in headlines


def test_no_headline_quotes_one_corpus_without_the_others(write_experiment, tmp_path):
    (readme := tmp_path / "README.md").write_text(BLOCK.format("headlines"))
    rows = []
    for corpus in ("car_digits_azerbaijani", "car_an4", "car_digits", "car_digits_arabic"):
        write_experiment("svm_table4", corpus, under=f"{corpus}/")
        publish_all(tmp_path, corpus)
        assert main(["--root", str(tmp_path)]) == 0
        rows.append(readme.read_text("utf-8").count("SVM5 with OLA"))
    assert rows == [0, 0, 0, 4]


def test_results_of_other_numerics_or_tables_are_refused(update, tmp_path, capsys):
    path = tmp_path / "results/kanevsky_table1.json"
    text = path.read_text()
    for right, wrong, message in (
        (f'"numerics":{NUMERICS}', '"numerics":0', "other numerics"),
        ("libri_small", "an4", "not in scripts/tables.py"),
    ):
        path.write_text(text.replace(right, wrong))
        assert update("--check") == 2 and message in capsys.readouterr().err
