import json
import shutil

import pandas as pd
import pytest

from asrcov import InputError, load_results, plot
from scripts.publish import publish
from scripts.update_docs import main

BLOCK = "<!-- results: {} -->\nold\n<!-- end results -->\n"


def publish_all(root, folder="out"):
    for path in (root / folder).rglob("result.json"):
        publish(path.parent, root, 1.0)


@pytest.fixture
def update(tmp_path, write_experiment):
    write_experiment("kanevsky_table1", "an4", under="out/")
    publish_all(tmp_path)
    return lambda *options: main(["--root", str(tmp_path), *options])


def test_check_fails_until_the_docs_follow_the_results(update, write_experiment, tmp_path):
    readme, example = tmp_path / "README.md", f"```\n{BLOCK.format('an example')}```\n"
    blocks = BLOCK.format("kanevsky_table1 an4 table") + BLOCK.format("index")
    readme.write_text(f"Before\n{blocks}{example}")
    assert update("--check") == 1
    assert not (tmp_path / "docs").exists()
    assert (update(), update("--check")) == (0, 0)
    text = readme.read_text(encoding="utf-8")
    assert text.startswith("Before\n") and text.endswith(example)
    assert "MPE with EBW" in text and "(docs/results/kanevsky_table1.md)" in text
    assert (tmp_path / "docs/results/kanevsky_table1-an4-objective.svg").is_file()
    write_experiment("kanevsky_table1", "an4", {"ml": (9, 9)}, under="out/")
    publish_all(tmp_path)
    assert update("--check") == 1


def test_a_plot_is_stale_when_its_data_change_and_not_its_drawing(update, tmp_path):
    update()
    plot = tmp_path / "docs/results/kanevsky_table1-an4-objective.svg"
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
        BLOCK.format("kanevsky_table1 fsdd table"),
        BLOCK.format("kanevsky_table1 an4 chair"),
        BLOCK.format("answers povey_*"),
        BLOCK.format("kaldi"),
        "It has <!-- wer: kanevsky_table1 an4 mmi -->1<!-- end -->%.",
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
        write_experiment("kanevsky_table1", "an4", rates, [f"seed={seed}"], f"out/{seed}/")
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
    assert frame["corpus"].value_counts().to_dict() == {"an4": 3, "demo": 3}
    assert set(frame["corpus.lm"].dropna()) == {"'lms/a.arpa'"}


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 3}, "Upgrade asrcov"), ({"corpora": {"an4": {}}}, "lacks 'jobs'")],
)
def test_a_damaged_or_later_published_file_is_refused(update, tmp_path, change, message):
    path = tmp_path / "results/kanevsky_table1.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_results(path)


def test_figures_answers_and_choices_are_means_over_seeds(write_experiment, tmp_path, row):
    for seed in range(3):
        rates = {"ebw": (9.0, 7.0 + seed), "rprop": (9.5, 1.0)}
        write_experiment("kanevsky_table1", "an4", rates, [f"seed={seed}"], f"out/{seed}/")
    publish_all(tmp_path)
    blocks = map(BLOCK.format, ("answers kan*", "kanevsky_table1 an4 frontier"))
    figure = "It has <!-- wer: kanevsky_table1 an4 ebw -->{}<!-- end -->%.\n"
    (readme := tmp_path / "README.md").write_text(figure.format("?") + "".join(blocks))
    assert main(["--root", str(tmp_path)]) == 0
    text = readme.read_text("utf-8")
    assert text.startswith(figure.format("8.00"))
    cells = row(text, "MPE with EBW")
    assert [*cells[1:3], cells[5], cells[6].split()[0]] == ["an4", "3", "5.9", "20.0"]
    assert row(text, "16,000")[-1].startswith("8.00") and "24,000" not in text
