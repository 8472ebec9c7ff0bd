"""All calls into gmsh. Also a script, so it imports nothing from this package."""

from __future__ import annotations

import json
import os
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

RESULT = "result.npz"
# gmsh puts nodes on a side, and on its periodic image, to within this share of the box.
ON_SIDE = 1e-10


class GmshError(Exception):
    """gmsh's own account of why it failed."""


def run(job: dict[str, Any]) -> dict[str, np.ndarray]:
    """Mesh a box, load a mesh or facet a STEP file, in a gmsh session of its own."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        if "segments" in job:
            step = runpy.run_path(str(Path(__file__).with_name("step.py")))
            return step["facet"](gmsh, job["file"], job["segments"])
        if "file" in job:
            return _load(gmsh, job["file"], job["tags_per_element"])
        return _box(gmsh, np.array(job["lengths"]), job["size"], job["periodic"])
    except Exception as error:  # gmsh raises nothing more specific
        raise GmshError(" ".join(str(error).split())) from error
    finally:
        gmsh.finalize()


def _box(gmsh: Any, lengths: np.ndarray, size: float, periodic: bool) -> dict[str, np.ndarray]:
    dimension = len(lengths)
    if dimension == 2:
        gmsh.model.occ.addRectangle(0, 0, 0, *lengths)
    else:
        gmsh.model.occ.addBox(0, 0, 0, *lengths)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    images = _tie_opposite_sides(gmsh, lengths) if periodic else []
    gmsh.model.mesh.generate(dimension)
    points, index = _nodes(gmsh)
    fractions = points[:, :dimension] / lengths
    for end in (0.0, 1.0):
        fractions[np.abs(fractions - end) < ON_SIDE] = end
    for axis, side in enumerate(images):
        _, copies, originals, _ = gmsh.model.mesh.getPeriodicNodes(dimension - 1, side)
        fractions[index(copies)] = fractions[index(originals)]
        fractions[index(copies), axis] = 1.0
    (nodes,) = gmsh.model.mesh.getElements(dimension)[2]
    return {"points": fractions, "cells": index(nodes).reshape(-1, dimension + 1)}


def _tie_opposite_sides(gmsh: Any, lengths: np.ndarray) -> list[int]:
    """Make the high side of each axis a copy of the low one, and return the high sides."""
    dimension = len(lengths)
    sides = [tag for _, tag in gmsh.model.getEntities(dimension - 1)]
    centres = np.array([gmsh.model.occ.getCenterOfMass(dimension - 1, tag) for tag in sides])
    images = []
    for axis, length in enumerate(lengths):
        low, high = sides[centres[:, axis].argmin()], sides[centres[:, axis].argmax()]
        translation = np.eye(4)
        translation[axis, 3] = length
        gmsh.model.mesh.setPeriodic(dimension - 1, [high], [low], translation.ravel())
        images.append(high)
    return images


def _nodes(gmsh: Any) -> tuple[np.ndarray, Any]:
    """The nodes (p, 3), and the function from gmsh's node tags to their rows."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    tags, first = np.unique(tags, return_index=True)
    return coordinates.reshape(-1, 3)[first], lambda wanted: np.searchsorted(tags, wanted)


def _load(gmsh: Any, name: str, tags_per_element: bool) -> dict[str, np.ndarray]:
    # gmsh puts all of an entity's elements into every group that one of them names, and converters
    # often write a single entity. Swapping the tags makes each physical group an entity.
    gmsh.option.setNumber("Mesh.SwitchElementTags", tags_per_element)
    gmsh.option.setNumber("Mesh.PartitionConvertMsh2", 0)  # it would renumber those entities
    gmsh.merge(name)
    is_script = name.endswith(".geo")
    dimension = gmsh.model.getDimension()
    # A script may have meshed itself, and refined the result.
    if is_script and dimension >= 2 and not len(gmsh.model.mesh.getElementTypes(dimension)):
        for option in ("General.NumThreads", *(f"Mesh.MaxNumThreads{d}D" for d in (1, 2, 3))):
            gmsh.option.setNumber(option, 1)
        gmsh.model.mesh.generate(dimension)
    # A script can tell gmsh to go on after errors, which would leave parts out.
    if error := gmsh.logger.getLastError():
        raise GmshError(error)
    return collect(gmsh, is_script, tags_per_element)


def collect(gmsh: Any, is_script: bool, tags_per_element: bool) -> dict[str, np.ndarray]:
    """The current model as arrays, holding what gmsh would save.

    `points` is (p, 3). `cells/SHAPE/TYPE` holds the nodes of the elements of top dimension, and
    `weights/TYPE` and `gradients/TYPE` a rule for their volume. `name/DIMENSION/NUMBER` is the name
    of a physical group, and `facets/DIMENSION/NUMBER/SHAPE/TYPE` its nodes if they form facets.
    """
    model = gmsh.model
    points, index = _nodes(gmsh)
    dimension = max((d for d in range(4) if len(model.mesh.getElementTypes(d))), default=0)
    if tags_per_element:
        groups = {(d, tag): [tag] for d, tag in model.getEntities() if tag > 0}
    else:
        groups = {key: model.getEntitiesForPhysicalGroup(*key) for key in model.getPhysicalGroups()}
    entities = [-1]  # all of them
    if is_script and not gmsh.option.getNumber("Mesh.SaveAll"):
        named = {abs(tag) for (d, _), tags in groups.items() if d == dimension for tag in tags}
        entities = sorted(named) or entities
    scale = gmsh.option.getNumber("Mesh.ScalingFactor") if is_script else 1.0
    result = {"points": scale * points}
    for shape, kind, nodes in _elements(gmsh, dimension, entities):
        # Format 2 repeats an element for each physical group that holds it.
        result[f"cells/{shape}/{kind}"] = index(
            np.unique(nodes, axis=0) if tags_per_element else nodes
        )
        order = model.mesh.getElementProperties(kind)[2]
        places, weights = model.mesh.getIntegrationPoints(kind, f"Gauss{dimension * order}")
        gradients = model.mesh.getBasisFunctions(kind, places, "GradLagrange")[1]
        result[f"weights/{kind}"] = weights
        result[f"gradients/{kind}"] = gradients.reshape(len(weights), -1, 3)[..., :dimension]
    for (d, number), tags in groups.items():
        result[f"name/{d}/{number}"] = np.array(model.getPhysicalName(d, number))
        if d == dimension - 1:
            for shape, kind, nodes in _elements(gmsh, d, [abs(tag) for tag in tags]):
                result[f"facets/{d}/{number}/{shape}/{kind}"] = index(nodes)
    return result


def _elements(gmsh: Any, dimension: int, entities: list[int]) -> Iterator[tuple[str, int, Any]]:
    """The shape, gmsh's type and the nodes of each kind of element that the entities have."""
    for kind in gmsh.model.mesh.getElementTypes(dimension) if dimension and entities else ():
        name, _, _, count, _, _ = gmsh.model.mesh.getElementProperties(kind)
        nodes = [gmsh.model.mesh.getElementsByType(kind, entity)[1] for entity in entities]
        yield name.split()[0].lower(), kind, np.concatenate(nodes).reshape(-1, count)


if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    sys.path.append(request["search"])
    os.environ["HOME"] = str(Path.cwd())  # gmsh's GUI toolkit saves its preferences there
    try:
        np.savez(RESULT, allow_pickle=False, **run(request))
    except GmshError as failure:
        sys.exit(str(failure))
