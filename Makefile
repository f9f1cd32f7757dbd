# Each target sets up what it needs in $(VENV). Only Python 3.11 to 3.13 and make are required.

VENV ?= .venv
SITE ?= site
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c '$(SUPPORTED)' 2>/dev/null && echo $$python && break; done)
IN_VENV := $(VENV)/bin/python -m
INSTALL := $(IN_VENV) pip install --quiet --disable-pip-version-check --editable

.PHONY: run test lint docs bench bench-kaldi

run: $(VENV)/.installed
	$(IN_VENV) asrcov run -m corpus.split=utterances gaussians=60,480 backend=diag,full,spam

# Three workers fill two cores, since the tests of clusters and faults spend time waiting.
test: $(VENV)/.installed-test
	$(IN_VENV) pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# mypy reads the types of the optional libraries, which the test extra brings.
lint: $(VENV)/.installed-test $(VENV)/.installed-lint
	$(IN_VENV) ruff check .
	$(IN_VENV) ruff format --check .
	$(IN_VENV) mypy
	$(VENV)/bin/lint-imports
	$(IN_VENV) scripts.update_docs --check
	$(IN_VENV) scripts.reproduce --check

docs: $(VENV)/.installed-docs
	$(IN_VENV) mkdocs build --strict --site-dir $(SITE)

bench: $(VENV)/.installed-bench
	$(IN_VENV) scripts.bench

# KALDI names a checkout, and KALDI_BIN the folder of its programs if they are not on PATH.
bench-kaldi: $(VENV)/.installed-bench
	$(IN_VENV) scripts.bench_kaldi $(if $(KALDI),--kaldi "$(KALDI)") \
		$(if $(KALDI_BIN),--kaldi-bin "$(KALDI_BIN)") $(OPTIONS)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/pip
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(VENV)/bin/pip
	$(INSTALL) '.[$*]'
	@touch $@

$(VENV)/bin/pip:
	@"$(or $(PYTHON),false)" -c '$(SUPPORTED)' 2>/dev/null || { \
		echo "asrcov needs Python 3.11, 3.12 or 3.13. Install one, or name it:" \
			"make PYTHON=/path/to/python3.13" >&2; exit 2; }
	"$(PYTHON)" -m venv $(VENV)
	@# Without this, a clone named asrcov hides the package from a script that lies beside it.
	@pwd > "$$($(VENV)/bin/python -c 'import site; print(site.getsitepackages()[0])')/checkout.pth"
