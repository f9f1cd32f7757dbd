import shutil

import pytest

from scripts.update_docs import main

BLOCK = "<!-- results: {} -->\nold\n<!-- end results -->\n"


@pytest.fixture
def update(tmp_path, write_experiment):
    write_experiment("kanevsky_table1", "an4", under="results/kanevsky_table1/")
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
    write_experiment("kanevsky_table1", "an4", {"ml": (9, 9)}, under="results/kanevsky_table1/")
    assert update("--check") == 1


def test_a_plot_is_stale_when_its_data_change_and_not_its_drawing(update, tmp_path):
    update()
    plot = tmp_path / "docs/results/kanevsky_table1-an4-objective.svg"
    plot.write_text(plot.read_text("utf-8").replace("<g>", "<g >"), "utf-8")
    assert update("--check") == 0
    result = tmp_path / "results/kanevsky_table1/an4/ebw/result.json"
    result.write_text(result.read_text().replace('"objective": 0.8,', '"objective": 0.7,'))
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
        "<!-- results: index -->\nProse that must stay.\n" + BLOCK.format("index"),
    ],
)
def test_a_bad_block_is_named_with_its_line(update, tmp_path, capsys, block):
    (tmp_path / "README.md").write_text(f"Title\n{block}")
    assert update() == 2
    assert "README.md:2: " in capsys.readouterr().err
