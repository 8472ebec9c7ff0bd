"""gmsh's `.msh` and `.geo`, read on one rank."""

from __future__ import annotations

import re
from pathlib import Path

from lsfem_dolfinx.case.readers.meshes.geo_guard import vet
from lsfem_dolfinx.case.readers.meshes.raw import SHAPES, Elements, Name, RawMesh, collected, decode
from lsfem_dolfinx.case.readers.meshes.seams import mismatches
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.gmsh_jobs import load_file
from lsfem_dolfinx.gmsh_jobs.worker import GmshError

HEADER = re.compile(rb"\$MeshFormat\s+([24])\S*\s+([01])\s")
NAMES = re.compile(rb"(?<=\n\$PhysicalNames).*?(?=\n\$EndPhysicalNames)", re.DOTALL)
PREAMBLE = re.compile(r"\s*(\$Comments\b.*?\$EndComments\s*)?", re.DOTALL)


def read_geo(path: Path) -> RawMesh:
    """Mesh a script, if it does nothing else."""
    script = vet(decode(path.read_bytes()))
    raw = _load(script.encode(), ".geo", tags_per_element=False)
    if raw.dimension == 3 and "Transfinite" in script:
        cracks, loose = mismatches(raw)
        if len(cracks) or loose.any():  # gmsh's own split of transfinite volumes does not conform
            return _load(b"Mesh.RecombineAll = 1; " + script.encode(), ".geo", False)
    return raw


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
    blocks: list[Elements] = []
    groups: dict[Name, list[Elements]] = {}
    for key, value in arrays.items():
        match key.split("/"):
            case ["cells" | "facets", *_, shape, _] if shape not in SHAPES:
                raise InputError(f"it has {shape} elements, which cannot be converted to simplices")
            case ["cells", shape, kind]:
                rule = arrays[f"weights/{kind}"], arrays[f"gradients/{kind}"]
                blocks.append(Elements(shape, value, rule))
            case ["name", _, number]:
                groups.setdefault((str(value) or number, int(number)), [])
            case ["facets", dimension, number, shape, _]:
                name = str(arrays[f"name/{dimension}/{number}"]) or number
                groups[name, int(number)].append(Elements(shape, value))
    return collected(arrays["points"], blocks, groups)
