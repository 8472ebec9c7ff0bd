"""gmsh's `.msh` and `.geo`, read on one rank."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh.files.geo_guard import vet
from lsfem_dolfinx.mesh.files.raw import RawMesh, empty_share, join, split
from lsfem_dolfinx.mesh.files.text import decode
from lsfem_dolfinx.mesh.gmsh_calls import load_file
from lsfem_dolfinx.mesh.gmsh_worker import GmshError
from lsfem_dolfinx.mesh.model import Group

HEADER = re.compile(rb"\$MeshFormat\s+([24])\S*\s+([01])\s")
NAMES = re.compile(rb"(?<=\n\$PhysicalNames).*?(?=\n\$EndPhysicalNames)", re.DOTALL)
PREAMBLE = re.compile(r"\s*(\$Comments\b.*?\$EndComments\s*)?", re.DOTALL)


def read_geo(path: Path) -> RawMesh:
    """Mesh a script, if it does nothing else."""
    return _load(vet(decode(path.read_bytes())).encode(), ".geo", tags_per_element=False)


def read_msh(path: Path) -> RawMesh:
    """Read format 2 or 4, ASCII or binary."""
    content = path.read_bytes()
    header = HEADER.match(content)
    if header and header[2] == b"1":
        content = NAMES.sub(lambda names: decode(names[0]).encode(), content, count=1)
    else:
        content = PREAMBLE.sub("", decode(content), count=1).encode() + b"\n"
        header = HEADER.match(content)
    # gmsh would run a file without this header as a script.
    if header is None:
        raise InputError(
            "not a gmsh mesh of format 2.2 or 4.1, which would begin with $MeshFormat "
            "(Fluent and others use the same suffix)"
        )
    if b"$EndElements" not in content:
        raise InputError("it has no complete $Elements section: it is cut short, or was not meshed")
    return _load(content, ".msh", tags_per_element=header[1] == b"2")


def _load(content: bytes, suffix: str, tags_per_element: bool) -> RawMesh:
    try:
        arrays = load_file(content, suffix, tags_per_element)
    except GmshError as error:
        cause = re.sub(r"'input\.\w+', ", "", str(error))
        raise InputError(f"gmsh failed on it: {cause}") from error
    dimension = int(arrays["dimension"])
    if dimension < 2:
        return empty_share(dimension)
    cells, facets, numbers, names = [], [], [], {}
    for key, value in arrays.items():
        match key.split("/"):
            case ["cells", shape]:
                cells.append(split(shape, value)[0])
            case ["facets", number, shape]:
                facets.append(split(shape, value)[0])
                numbers.append(np.full(len(facets[-1]), int(number)))
            case ["name", group_dimension, number]:
                names[int(group_dimension) != dimension - 1, int(number), key] = (
                    str(value) or number
                )
    of_facets = sorted(number for is_other, number, _ in names if not is_other)
    return RawMesh(
        dimension,
        arrays["points"],
        join(cells, dimension + 1),
        join(facets, dimension),
        np.searchsorted(of_facets, join(numbers)),
        tuple(Group(names[key], key[1]) for key in sorted(names)),
    )
