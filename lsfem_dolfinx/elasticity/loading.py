"""The data of the functional at quadrature points: given by the case, or derived from `exact`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsfem_dolfinx.case import Case, Condition, Field, Material, Phase
from lsfem_dolfinx.cut import SplitPatches
from lsfem_dolfinx.elasticity.boundaries import Boundary
from lsfem_dolfinx.elasticity.laws import Grain, Law, laws_of, widened
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem import Batch

# The derivative of the normal (n, d, d) at some points of the cut rule's surface.
Curvature = Callable[[np.ndarray], np.ndarray]
Data = dict[str, np.ndarray]  # by the names in forms.Given; what is missing is zero


@dataclass(frozen=True)
class Loading:
    """One load case. Points are (n, d), and results have n rows."""

    case: Case
    macro_strain: np.ndarray | None = None  # the unknown is then u less this strain times x
    macro_stress: np.ndarray | None = None  # loads the outer boundary
    bare: bool = False  # whether only those two load it; the supports then hold at zero

    def __post_init__(self) -> None:
        if self.bare:
            phases = tuple(
                replace(phase, body_force=None, eigenstrain=None, exact=None)
                for phase in self.case.phases
            )
            case = replace(self.case, phases=phases, temperature_change=None)
            object.__setattr__(self, "case", case)

    @cached_property
    def laws(self) -> dict[int, Law]:
        """By solid phase."""
        return laws_of(self.case)

    def material(self, phase: int) -> Material:
        material = self.case.phases[phase].material
        assert material is not None
        return material

    def temperature(self, points: np.ndarray) -> np.ndarray:
        change = self.case.temperature_change
        return np.zeros(len(points)) if change is None else change(points)

    def eigenstrain(
        self, phase: int, points: np.ndarray, slope: bool = False, grain: Grain = 0
    ) -> np.ndarray | None:
        """ε* or its gradient, thermal strain included; None if there is none."""
        own, change = self.case.phases[phase].eigenstrain, self.case.temperature_change
        parts = [] if own is None else [(own.gradient() if slope else own)(points)]
        if change is not None and self.material(phase).has_expansion:
            heat = (change.gradient() if slope else change)(points)
            expansion = self.laws[phase].expansion[grain]
            parts.append(
                np.einsum("...k,...ij->...ijk" if slope else "...,...ij->...ij", heat, expansion)
            )
        if self.macro_strain is not None and not slope:
            parts.append(
                np.broadcast_to(-self.macro_strain, (len(points), *self.macro_strain.shape))
            )
        return sum(parts[1:], parts[0]) if parts else None

    def stress(self, phase: int, rows: np.ndarray, points: np.ndarray, grain: Grain) -> np.ndarray:
        """The stress (n, c, c), from the rows (n, c, d) that are solved for."""
        if self.laws[phase].axial is None:
            return rows
        stress = widened(rows, 3)
        stress[:, :2, 2] = rows[:, 2]
        free = self.eigenstrain(phase, points, grain=grain)
        stress[:, 2, 2] = self.laws[phase].axial_stress(stress, free, grain)
        return stress

    def exact(self, phase: int) -> Field:
        """The exact displacement."""
        field = self.case.phases[phase].exact
        assert field is not None
        return field

    def exact_stress(self, phase: int, points: np.ndarray, slope: bool = False) -> np.ndarray:
        """The exact stress (n, d, d), or its gradient (n, d, d, d)."""
        gradient = self.exact(phase).gradient()
        strain = (gradient.gradient() if slope else gradient)(points)
        if (free := self.eigenstrain(phase, points, slope)) is not None:
            strain = strain - free
        return _stress(self.case.phases[phase], self.material(phase), strain, points, slope)

    def exact_force(self, phase: int, points: np.ndarray) -> np.ndarray:
        """−div σ of the exact solution."""
        return -np.einsum("nijj->ni", self.exact_stress(phase, points, slope=True))

    def prescribed(self, boundary: Boundary, phase: int) -> Field | None:
        """The displacement that a boundary prescribes."""
        given = None if self.bare else boundary.condition.displacement
        return self.exact(phase) if isinstance(given, str) else given

    def is_unloaded(self, site: Site) -> bool:
        """Whether `data` is empty at this site, wherever it is asked."""
        if site.kind in ("ghost", "anchor"):
            return True
        if self.case.has_exact or site.kind == "boundary":
            return False
        if site.kind == "interface":
            return self.bare or site.interface is None
        phase = self.case.phases[site.place.phases[0]]
        loads = phase.body_force, phase.eigenstrain, self.case.temperature_change, self.macro_strain
        return all(load is None for load in loads)

    def data(self, site: Site, batch: Batch, curvature: Curvature) -> Data:
        """The data at a batch's points, as arrays (n, components, q)."""
        n, q, d = batch.points.shape
        points, phase = batch.points.reshape(-1, d), site.place.phases[0]
        if batch.normals is None or batch.index is None:
            data = self._bulk(phase, points, site.grains(batch))
        else:
            index, normals = batch.index.ravel(), batch.normals.reshape(-1, d)
            assert site.patches is not None
            patches = site.patches

            def turning() -> np.ndarray:
                if isinstance(patches, SplitPatches):
                    return site.place.sign * patches.curvature[index]
                is_flat = patches.face[0] >= 0
                return np.zeros((n * q, d, d)) if is_flat else site.place.sign * curvature(index)

            if site.boundary is not None:
                data = self._boundary(site.boundary, phase, points, normals, turning)
            else:
                data = self._interface(site, points, normals, turning)
        return {name: values.reshape(n, q, -1).transpose(0, 2, 1) for name, values in data.items()}

    def _bulk(self, phase: int, points: np.ndarray, grain: Grain) -> Data:
        data = {}
        if (force := self.case.phases[phase].body_force) is not None:
            data["body_force"] = force(points)
        elif self.case.has_exact:
            data["body_force"] = self.exact_force(phase, points)
        if (free := self.eigenstrain(phase, points, grain=grain)) is not None:
            data["eigenstrain"] = self.laws[phase].in_section(free, grain)
        return data

    def _interface(
        self, site: Site, points: np.ndarray, normals: np.ndarray, turning: Callable[[], np.ndarray]
    ) -> Data:
        first, second = site.place.phases
        law, data = None if self.bare else site.interface, {}
        # If the case orders the pair the other way, n and [u] change sign; [σ]n does not.
        sign = -1.0 if law is not None and law.between[0] != first else 1.0
        if law is not None and law.traction_jump is not None:
            data["traction"] = law.traction_jump(points, sign * normals)
        elif self.case.has_exact:
            jump = self.exact_stress(first, points) - self.exact_stress(second, points)
            data["traction"] = np.einsum("nij,nj->ni", jump, normals)
        if law is not None and law.displacement_jump is not None:
            offset = _offset(
                law.displacement_jump, points, sign * normals, lambda: sign * turning()
            )
            data |= {name: sign * values for name, values in offset.items()}
        elif self.case.has_exact and (law is None or law.stiffness is None):
            a, b = (_offset(self.exact(i), points, normals, turning) for i in (first, second))
            data |= {name: a[name] - b[name] for name in a}
        return data

    def _boundary(
        self,
        boundary: Boundary,
        phase: int,
        points: np.ndarray,
        normals: np.ndarray,
        turning: Callable[[], np.ndarray],
    ) -> Data:
        condition = Condition(boundary.condition.held) if self.bare else boundary.condition
        data, loads = {}, []
        outward = widened(normals, self.case.components)
        is_implied = not all(condition.held) and (condition.traction or condition.pressure is None)
        if isinstance(condition.traction, Field):
            loads.append(condition.traction(points, normals))
        elif self.case.has_exact and is_implied:
            loads.append(np.einsum("nij,nj->ni", self.exact_stress(phase, points), normals))
        if condition.pressure is not None:
            loads.append(-condition.pressure(points, normals)[:, None] * outward)
        if self.macro_stress is not None and boundary.is_outer:
            loads.append(outward @ self.macro_stress)
        if loads:
            data["traction"] = sum(loads[1:], loads[0])
        if condition.normal_displacement is not None:
            data["offset"] = condition.normal_displacement(points, normals)[:, None] * outward
        elif not boundary.on_dofs and (field := self.prescribed(boundary, phase)) is not None:
            data |= _offset(field, points, normals, turning)
        return data


def _offset(
    field: Field, points: np.ndarray, normals: np.ndarray, turning: Callable[[], np.ndarray]
) -> Data:
    """A displacement on a surface and its gradient, which may follow the turning normal."""
    gradient = field.gradient()(points, normals)
    if field.uses_normal:
        gradient = gradient + field.normal_gradient()(points, normals) @ turning()
    return {"offset": field(points, normals), "offset_gradient": gradient}


def _stress(
    phase: Phase, material: Material, strain: np.ndarray, points: np.ndarray, slope: bool
) -> np.ndarray:
    """Hooke's law on axes 1 and 2 of a displacement gradient less the eigenstrain."""
    n, d = points.shape
    if material.stiffness is not None:
        columns = np.moveaxis(strain.reshape(n, d * d, -1), 1, 2).reshape(-1, d * d)
        stress = (columns @ material.stiffness.reshape(d * d, d * d)).reshape(n, -1, d * d)
        return np.moveaxis(stress, 2, 1).reshape(strain.shape)
    assert phase.exact_pressure is not None
    pressure = (phase.exact_pressure.gradient() if slope else phase.exact_pressure)(points)
    mean = pressure + 2 * material.shear * np.einsum("nii...->n...", strain) / d
    return material.shear * (strain + strain.swapaxes(1, 2)) - np.einsum(
        "n...,ij->nij...", mean, np.eye(d)
    )
