"""The LaTeX, as a two-column article sets it."""

import shutil
import subprocess
from itertools import product

import pytest

from asrcov.results.summary import render

ARTICLE = r"""\documentclass[twocolumn]{article}\usepackage{booktabs}\extrafloats{100}
\begin{document}\input{tables}\end{document}"""


@pytest.fixture
def latex(write_job, write_experiment, tmp_path):
    for size, backend in product((800, 3200), ("diag", "semitied", "spam", "full")):
        overrides = [f"gaussians={size}", f"backend={backend}", f"+label=τ≥{size % 3}_Δ"]
        write_job(f"{size}{backend}", overrides[: 2 + (size > 800)], test=8.0 + len(backend))
    write_job("best", ["gaussians=800", "backend=emllt"], test=7.0)
    write_experiment("povey_table3", "libri_small")
    write_experiment("svm_table4", "car_digits")
    return render([tmp_path], "tex")


def test_it_has_captions_the_best_in_bold_and_marks_of_significance(latex):
    assert latex.count(r"\caption{") == latex.count(r"\begin{table}") > 0
    assert r"\textbf{7.00}" in latex and r"\textbf{12.00}" not in latex
    assert "]$^*$" in latex and latex.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_it_compiles_and_fits_one_column(latex, tmp_path):
    (tmp_path / "tables.tex").write_text(latex)
    (tmp_path / "article.tex").write_text(ARTICLE)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "article.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout[-2000:]
    assert r"Overfull \hbox" not in done.stdout
