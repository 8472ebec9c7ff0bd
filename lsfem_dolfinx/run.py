"""`mpirun -n N python -m lsfem_dolfinx.run CASE.yaml`: the same as `lsfem run CASE.yaml`."""

import sys

from lsfem_dolfinx.cli import start

if __name__ == "__main__":
    arguments = sys.argv[1:]
    sys.exit(start(arguments if arguments == ["--version"] else ["run", *arguments]))
