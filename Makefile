# `make help` lists the targets. Those that need .venv/ create it first.

CASE ?= cases/circle.yaml
RANKS ?= 2
ARGS ?=
SUITES ?= $(if $(ARGS),performance,performance effective scans cuts evaluation)
IMAGE ?= lsfem-dolfinx
FOLDER ?= $(CURDIR)

BIN := .venv/bin
VENV := .venv/.installed
PEERS := .venv-peer/.installed .venv-fans/bin/FANS
# The environment's own mpirun must come before any other.
ACTIVE := PATH="$(CURDIR)/$(BIN):$$PATH"
# Proves the installation, and byte-compiles what a run loads, which uv does not.
FIRST_IMPORT := from mpi4py import MPI; import lsfem_dolfinx.studies, pyvista.plotting, \
	lsfem_dolfinx.output.pictures.fields, matplotlib.backends.backend_agg, scipy.special, numba; \
	numba.njit(lambda: 0)()

.PHONY: help install run test test-wheel lint docs paper benchmark lock docker-build docker-run
# A stack that is asked for is checked, even if .venv/ is up to date.
ifdef STACK
.PHONY: $(VENV)
endif

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-14s%s\n", $$1, $$2}' Makefile

install: $(VENV) ## create .venv/ at the locked versions; STACK=conda or STACK=wheel chooses DOLFINx

run: $(VENV) ## solve CASE on RANKS ranks; ARGS="--set domain.cells=80" passes options
	$(ACTIVE) mpirun -n $(RANKS) python -m lsfem_dolfinx.run "$(CASE)" $(ARGS)

test: $(VENV) ## run the tests; ARGS go to pytest
	$(ACTIVE) python -m pytest -n 2 --dist worksteal $(ARGS)

test-wheel: ## build the wheel, install it afresh with [binary], and solve a case on 2 ranks
	tools/test-wheel

lint: $(VENV) ## check style, types, the layers of imports and the Dockerfile
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint docker/Dockerfile

docs: $(VENV) ## build the manual into site/
	$(BIN)/mkdocs build --strict

paper: $(VENV) ## regenerate the paper's tables and plots
	$(ACTIVE) python -m benchmarks.paper $(ARGS)

benchmark: $(VENV) $(PEERS) ## race against NGSolve, FANS and ngsxfem, and check the other targets
	@status=0; for suite in $(SUITES); do \
		$(ACTIVE) python -m benchmarks.$$suite $(ARGS) || status=1; done; exit $$status

lock: ## update requirements.lock and conda.lock; ARGS=--upgrade renews all versions
	tools/lock $(ARGS)

docker-build: ## build the image IMAGE
	docker build --file docker/Dockerfile --tag $(IMAGE) .

docker-run: ## solve CASE, a path within FOLDER, in the image; results go to FOLDER/results/
	docker run --rm --init --shm-size 1g --user "$$(id -u):$$(id -g)" --env HOME=/tmp \
		--volume "$$(cd "$(FOLDER)" && pwd):/data" $(IMAGE) \
		mpirun -n $(RANKS) lsfem run "$(CASE)" $(ARGS)

$(VENV): pyproject.toml requirements.lock conda.lock
	@tools/system-packages || echo "Without them there are no gmsh meshes and no field pictures."
	@tools/install
	@PYTHONDONTWRITEBYTECODE= $(BIN)/python -c "$(FIRST_IMPORT)"
	@touch $@

.venv-peer/.installed:
	tools/create-venv .venv-peer h5py ngsolve numpy xfem
	@touch $@

.venv-fans/bin/FANS:
	@tools/find-conda >/dev/null || { echo "FANS needs micromamba, mamba or conda on PATH."; exit 1; }
	"$$(tools/find-conda)" create --yes --quiet --prefix "$(CURDIR)/.venv-fans" \
		--override-channels --channel conda-forge fans=0.6.2
