"""Run under mpirun: checks the first case of a JSON file and solves the second."""

import json
import sys
from pathlib import Path

from mpi4py import MPI

from lsfem_dolfinx import solve
from lsfem_dolfinx.studies import check

first, second = json.loads(Path(sys.argv[1]).read_text())
found = [check(first), solve(second).summary]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(found))
