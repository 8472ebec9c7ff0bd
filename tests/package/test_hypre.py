"""On the official stack, the main job's inner solves are hypre's."""

import json
import re
import sys
from pathlib import Path

import pytest

from lsfem_dolfinx.solvers.matrices import PETSc

CIRCLE = Path(__file__).parents[2] / "cases" / "circle.yaml"
IS_CONDA = Path(sys.prefix, "conda-meta").is_dir()


@pytest.mark.skipif(
    not IS_CONDA and not PETSc.Sys.hasExternalPackage("hypre"), reason="this PETSc has no hypre"
)
def test_hypre_does_the_inner_solves_on_two_ranks(mpirun, tmp_path):
    def run(name, options):
        arguments = CIRCLE, "--set", "output.pictures=false", "--output", tmp_path / name
        done = mpirun(2, "-m", "lsfem_dolfinx.run", *arguments, env={"PETSC_OPTIONS": options})
        assert done.returncode == 0, done.stderr
        return json.loads((tmp_path / name / "summary.json").read_text()), done.stdout

    # PETSc itself describes the solver after each solve.
    summary, views = run("default", "-lsfem_inner_ksp_view")
    solves = re.findall(r"PC Object: \(lsfem_inner_\) 2 MPI processes\s+type: (\w+)", views)
    assert solves.count("hypre") > summary["solver"]["iterations"] > 0
    assert summary["solver"]["inner_preconditioner"] == "hypre"
    other, _ = run("gamg", "-lsfem_inner_pc_type gamg")
    assert other["solver"]["inner_preconditioner"] == "gamg"
    assert summary["errors"] == pytest.approx(other["errors"], rel=1e-5)
