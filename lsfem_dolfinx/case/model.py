"""A checked case, as plain immutable data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lsfem_dolfinx.case.fields import Field
from lsfem_dolfinx.case.materials import Material
from lsfem_dolfinx.geometry import Layout, Partition, Region


@dataclass(frozen=True)
class Domain:
    """A box or a mesh file. With neither `cells` nor `size`, a box's mesh is to be chosen."""

    box: np.ndarray | None = None  # (2, d): the low and the high corner
    cells: tuple[int, ...] | None = None  # one count per axis
    size: float | None = None
    mesh: Path | None = None
    plane: Literal["strain", "stress", "generalized"] = "strain"
    periodic: bool = False  # whether opposite sides of the box are one
    resolve: bool = True  # whether to refine where bodies are smaller than the cells


@dataclass(frozen=True, eq=False)
class Grains:
    """The crystals that a phase is split into."""

    partition: Partition
    names: np.ndarray  # (grains,) the label that the user knows each of the partition's labels by
    rotations: np.ndarray  # (grains, 3, 3), whose columns are the material's axes
    materials: tuple[Material, ...]  # the phase's, turned by each rotation


@dataclass(frozen=True)
class Phase:
    """One material, where it lies, and its volume loads."""

    name: str
    material: Material | None  # None is a hole
    region: Region | None = None  # None for the first phase, which fills the domain
    body_force: Field | None = None  # (d,)
    eigenstrain: Field | None = None  # (d, d)
    exact: Field | None = None  # (d,)
    exact_pressure: Field | None = None  # scalar
    grains: Grains | None = None


@dataclass(frozen=True)
class Interface:
    """What holds between two solid phases. The normal points out of the first."""

    between: tuple[int, int]  # indices into Case.phases
    displacement_jump: Field | None = None
    traction_jump: Field | None = None
    stiffness: tuple[float, float] | None = None  # normal, tangential; neither is negative


@dataclass(frozen=True)
class Condition:
    """Supports and loads on a part of the outer boundary or on a hole."""

    held: tuple[bool, ...]  # the components that `displacement` prescribes
    displacement: Field | Literal["exact"] | None = None  # (d,), zero where not held
    traction: Field | Literal["exact"] | None = None  # (d,)
    pressure: Field | None = None  # adds to the traction
    normal_displacement: Field | None = None  # never beside `displacement`
    within: Region | None = None  # then it holds on the solid's surface in there, under any name
    force: np.ndarray | None = (
        None  # (components,) the total, spread evenly; never beside `traction`
    )


@dataclass(frozen=True, eq=False)
class Macro:
    """The means over a periodic box, as symmetric tensors."""

    is_strain: np.ndarray  # where the strain is given, and not the stress
    values: np.ndarray


@dataclass(frozen=True)
class Method:
    """The functional and its spaces, defaults filled in."""

    functional: Literal["virtual_work", "minus_norm", "l2"]
    degree: int
    stress_element: Literal["BDM", "RT"]
    ghost_penalty: Literal["extension", "facet", "none"]


@dataclass(frozen=True)
class Solver:
    """How the linear system is solved."""

    type: Literal["auto", "direct", "iterative"] = "auto"
    rtol: float = 1e-8
    max_iterations: int = 1000
    petsc: Mapping[str, str] = field(default_factory=dict)  # full names, no leading dash


@dataclass(frozen=True)
class Adapt:
    """When adaptive refinement stops."""

    tolerance: float = 1e-3
    max_dofs: int = 2_000_000
    goal: Literal["fields", "stiffness", "peaks"] = "fields"


@dataclass(frozen=True)
class Output:
    """What is reported beside the summary's standing entries."""

    probes: np.ndarray  # (n, d)
    fields: bool = True
    pictures: bool = True
    condition_number: bool = False


@dataclass(frozen=True)
class Sweep:
    """The runs of a sweep."""

    runs: tuple[dict[str, Any], ...]  # each one's value of every swept key
    seeds: tuple[str, ...]  # the keys that are averaged over
    load: Callable[[Mapping[str, Any]], Case]  # a run's case, by its values; may raise InputError


@dataclass(frozen=True)
class Case:
    """Everything that defines one run."""

    name: str
    dimension: int
    domain: Domain
    phases: tuple[Phase, ...]
    interfaces: tuple[Interface, ...]
    boundary: Mapping[str, Condition]  # in the file's order; a physical number is a key as text
    temperature_change: Field | None
    method: Method
    solver: Solver
    output: Output
    convergence_levels: int | None = None
    adapt: Adapt | None = None
    homogenize: Literal["periodic", "displacement", "traction"] | None = None
    document: Mapping[str, Any] = field(default_factory=dict)  # the case as `case.yaml` holds it
    warnings: tuple[str, ...] = ()
    macro: Macro | None = None
    # Which of "method.degree" and "solver.rtol" hold only a default, for `adapt.goal` to replace.
    open_keys: frozenset[str] = frozenset()
    # Of each image: its file, companions, pixels, pixel_size, and labels with shares and phases.
    images: tuple[Mapping[str, Any], ...] = ()
    sweep: Sweep | None = None  # then the other fields are those of one valid run

    @property
    def components(self) -> int:
        """The entries of a displacement, and the rows of a stress."""
        return 3 if self.domain.plane == "generalized" else self.dimension

    @property
    def has_exact(self) -> bool:
        """Whether every solid phase has an exact solution."""
        return all(p.exact is not None for p in self.phases if p.material is not None)

    @property
    def regions(self) -> Layout:
        """The regions of the second and later phases, and the grains of any."""
        grains = {i: p.grains.partition for i, p in enumerate(self.phases) if p.grains is not None}
        return Layout((p.region for p in self.phases if p.region is not None), grains)
