# `make help` lists the targets. Those that need .venv/ create it first.

CASE ?= cases/circle.yaml
RANKS ?= 2
ARGS ?=
IMAGE ?= lsfem-dolfinx
FOLDER ?= $(CURDIR)

BIN := .venv/bin
VENV := .venv/.installed
PEER := .venv-peer/.installed
# The environment's own mpirun must come before any other.
ACTIVE := PATH="$(CURDIR)/$(BIN):$$PATH"
# Proves the installation, and byte-compiles what a run loads, which uv does not.
FIRST_IMPORT := from mpi4py import MPI; import lsfem_dolfinx.studies, pyvista.plotting, \
	lsfem_dolfinx.output.pictures.fields, matplotlib.backends.backend_agg, scipy.special, numba; \
	numba.njit(lambda: 0)()

.PHONY: help install run test test-hypre lint docs paper benchmark lock docker-build docker-run

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-14s%s\n", $$1, $$2}' Makefile

install: $(VENV) ## create .venv/ with the locked versions

run: $(VENV) ## solve CASE on RANKS ranks; ARGS="--set domain.cells=80" passes options
	$(ACTIVE) mpirun -n $(RANKS) python -m lsfem_dolfinx.run "$(CASE)" $(ARGS)

test: $(VENV) ## run the tests; ARGS go to pytest
	$(ACTIVE) python -m pytest -n 2 --dist worksteal $(ARGS)

# The wheel's PETSc has no hypre and Debian's has, so operators are exported from one to the other.
test-hypre: $(VENV) ## test the PCHYPRE path on 2 ranks, with Debian's PETSc
	tools/system-packages openmpi-bin python3-mpi4py python3-petsc4py python3-scipy
	operators=$$(mktemp -d) && trap 'rm -rf "$$operators"' EXIT && export OMP_NUM_THREADS=1 && \
	$(ACTIVE) python tests/hypre/export.py "$$operators" && \
	PETSC_DIR=$$(ls -d /usr/lib/petscdir/petsc*/*-real | tail -n 1) PYTHONPATH=. \
	/usr/bin/mpirun.openmpi --allow-run-as-root --oversubscribe -n 2 \
		/usr/bin/python3 tests/hypre/solve.py "$$operators"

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

benchmark: $(VENV) $(PEER) ## time this solver against ngsxfem
	$(ACTIVE) python -m benchmarks.performance $(ARGS)

lock: ## bring requirements.lock in line with pyproject.toml; ARGS=--upgrade renews all versions
	test -x $(BIN)/uv || tools/create-venv .venv uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --python-version 3.12 \
		--no-annotate --custom-compile-command "make lock" -o requirements.lock $(ARGS)

docker-build: ## build the image IMAGE
	docker build --file docker/Dockerfile --tag $(IMAGE) .

docker-run: ## solve CASE, a path within FOLDER, in the image; results go to FOLDER/results/
	docker run --rm --init --shm-size 1g --user "$$(id -u):$$(id -g)" --env HOME=/tmp \
		--volume "$$(cd "$(FOLDER)" && pwd):/data" $(IMAGE) \
		mpirun -n $(RANKS) lsfem run "$(CASE)" $(ARGS)

$(VENV): pyproject.toml requirements.lock
	@tools/system-packages || echo "Without them there are no gmsh meshes and no field pictures."
	@echo "Installing into .venv/"
	@tools/create-venv .venv --constraint requirements.lock --editable ".[binary,dev]"
	@PYTHONDONTWRITEBYTECODE= $(BIN)/python -c "$(FIRST_IMPORT)"
	@touch $@

$(PEER):
	tools/create-venv .venv-peer numpy xfem
	@touch $@
