"""The operator computes what the UFL forms say: FFCx, compiling the same forms, agrees."""

from dataclasses import replace

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh

from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.minus_norm import MinusNorm
from lsfem_dolfinx.elasticity.right_sides import load_vectors
from lsfem_dolfinx.fem.operators import operator
from lsfem_dolfinx.forms import Given, Side, Support
from lsfem_dolfinx.results.gauge import local_fields

RIGHT, LEFT = 0, 1
SPRING = {"normal": 5.0, "tangential": 0.7}
# Polynomials, so that both sides integrate them exactly.
LOADS = {
    "body_force": ["1 + x", "x * y", "2 - y"],
    "eigenstrain": [["x", "0.3", "y"], ["0.3", "1 - y", "0.2"], ["y", "0.2", "0"]],
    "traction": ["y", "-2", "x + y"],
    "traction_jump": ["3 * y", "1", "y - 1"],
    "displacement_jump": ["y * y", "0.5 - y", "2 * y"],
}


def load(name, components):
    return np.array(LOADS[name])[(slice(components),) * np.ndim(LOADS[name])].tolist()


def halves(d, plane, functional, spring):
    """Two phases that meet on the mesh plane x = 1/2, so that stock measures integrate them."""
    c = 3 if plane else d
    region = {"half_space": {"point": [0.5] * d, "normal": [1] + [0] * (d - 1)}}
    inside = {name: load(name, c) for name in ("body_force", "eigenstrain")}
    interface = {"between": ["left", "right"], "traction_jump": load("traction_jump", c)}
    interface |= (
        {"stiffness": SPRING} if spring else {"displacement_jump": load("displacement_jump", c)}
    )
    return {
        "domain": {"box": [[0] * d, [1] * d], "cells": 2, **({"plane": plane} if plane else {})},
        "phases": {
            "right": {"material": {"lambda": 1, "mu": 3}, **inside},
            "left": {"material": {"lambda": 7, "mu": 0.5}, "region": region, **inside},
        },
        "interfaces": [interface],
        "boundary": {"xmin": {"displacement": [0] * c}, "ymax": {"traction": load("traction", c)}},
        "method": {"functional": functional, "degree": 4 - d},
    }


def as_function(problem, space, vector, is_stress=False):
    """A field in a DG space, which holds both phases since no cell is cut."""
    domain, d = problem.mesh.background.mesh, problem.mesh.dimension
    shape = (space.rows, d) if is_stress else (space.rows,)
    element = basix.ufl.element("DG", domain.basix_cell(), space.element.degree, shape=shape)
    function = fem.Function(fem.functionspace(domain, element))
    target, pieces = function.function_space, space.pieces
    dofs = target.dofmap.list[problem.mesh.cut.piece_cell[pieces]]
    points = target.tabulate_dof_coordinates()[dofs][:, :, :d]
    modes = problem.mesh.cells[pieces].modes(points, space.element.degree)
    values = np.einsum("nrfa,naq->nqrf", space.features(vector, pieces), modes)
    kept = values[..., : d if is_stress else 1]
    function.x.array.reshape(-1, target.dofmap.bs)[dofs] = kept.reshape(*dofs.shape, -1)
    return function


def ufl_form(problem, role, stress, displacement, virtual, loaded, phases=(RIGHT, LEFT)):
    """A role's terms over stock measures. `loaded` multiplies the data."""
    domain, d, c = problem.mesh.background.mesh, problem.mesh.dimension, problem.case.components
    functional, spring = problem.functional, problem.case.interfaces[0].stiffness
    marker = fem.Function(fem.functionspace(domain, ("DG", 0)))
    marker.interpolate(lambda x: x[0] < 0.5)
    x, outward = ufl.SpatialCoordinate(domain), ufl.FacetNormal(domain)

    def data(name):
        text = str(load(name, c)).replace("'", "")
        return loaded * ufl.as_tensor(eval(text, {"x": x[0], "y": x[1]}))

    def side(phase, restrict=lambda field: field):
        law, fields = problem.laws[phase], map(restrict, (stress, displacement, virtual))
        return Side(*fields, law.shear, fem.Constant(domain, law.compliance[0]))

    def on(measure, where):
        facets = mesh.locate_entities(domain, d - 1, where)
        return measure(domain=domain, subdomain_data=mesh.meshtags(domain, d - 1, facets, 1))(1)

    def total(terms):
        return sum(t.weight * ufl.inner(t.trial, t.test) for t in getattr(terms, role))

    vector = ufl.zero(c)
    given = Given(
        0.5, outward, data("body_force"), data("eigenstrain"), vector, vector, ufl.zero(c, d)
    )
    is_held = ufl.conditional(outward[0] < -0.5, 1, 0)
    on_top = replace(given, traction=ufl.conditional(outward[1] > 0.5, 1, 0) * data("traction"))
    integrands = []
    for phase in phases:
        inside = marker if phase == LEFT else 1 - marker
        free = functional.boundary(side(phase), on_top, Support((False,) * c))
        held = functional.boundary(side(phase), given, Support((True,) * c, on_dofs=True))
        integrands += [
            (inside * total(functional.bulk(side(phase), given)), ufl.dx),
            (inside * ((1 - is_held) * total(free) + is_held * total(held)), ufl.ds),
        ]
    plane, jump = on(ufl.dS, lambda x: np.isclose(x[0], 0.5)), data("displacement_jump")
    for left, right in ("+-", "-+"):
        sides = side(LEFT, lambda f, s=left: f(s)), side(RIGHT, lambda f, s=right: f(s))
        here = replace(given, normal=outward(left), traction=data("traction_jump")(left))
        if spring:
            terms = functional.spring(*sides, here, spring)
        else:
            here = replace(here, offset=jump(left), offset_gradient=ufl.grad(jump)(left))
            terms = functional.bond(*sides, here)
        integrands.append((marker(left) * total(terms), plane))
    return sum(f * measure for f, measure in integrands if not isinstance(f, ufl.classes.Zero))


@pytest.mark.parametrize(
    ("d", "plane", "functional", "spring"),
    [
        (2, None, "virtual_work", True),
        (2, "generalized", "virtual_work", False),
        (2, None, "minus_norm", False),
        (2, None, "l2", False),
        (3, None, "virtual_work", False),
    ],
)
def test_local_b_c_and_the_loads_have_the_values_that_ffcx_gives(
    discrete, tmp_path, d, plane, functional, spring
):
    problem, rng = discrete(halves(d, plane, functional, spring)), np.random.default_rng(1)
    x, loading = rng.normal(size=problem.dofs), Loading(problem.case)
    stress, u = (
        as_function(problem, *field, name == "stress")
        for name, field in local_fields(problem, x).items()
    )
    loaded = fem.Constant(problem.mesh.background.mesh, 0.0)

    def by_ffcx(form):
        """The form's value without loads, with them, and with their opposite."""
        options = {"cache_dir": tmp_path, "cffi_extra_compile_args": ["-O0"]}
        compiled, values = fem.form(form, jit_options=options), []
        for loaded.value in (0.0, 1.0, -1.0):
            values.append(fem.assemble_scalar(compiled))
        return values

    def agrees(value):
        assert abs(value) > 1e-6
        return pytest.approx(value, rel=1e-10)

    unloaded, plus, minus = by_ffcx(ufl_form(problem, "local", stress, u, u, loaded))
    (gradient,) = load_vectors(problem.integrals, loading, [("local", problem.spaces)])
    assert x @ operator(problem.integrals, "local", problem.spaces)(x) == agrees(unloaded)
    assert x @ gradient == agrees((plus - minus) / 4)

    norm = MinusNorm.of(problem)
    assert (norm is None) == (functional == "l2")
    if norm is not None:
        space = norm.gram.space
        w = rng.normal(size=len(norm.gram.free)) * norm.gram.free
        virtual = as_function(problem, space, space.scatter(w))
        unloaded, plus, _ = by_ffcx(ufl_form(problem, "residual", stress, u, virtual, loaded))
        (work,) = load_vectors(problem.integrals, loading, [("residual", norm.virtual)])
        assert w @ norm.c(x) == agrees(unloaded)
        assert x @ norm.c_transposed(w) == agrees(unloaded)
        assert w @ work == agrees(plus - unloaded)

        role = "energy" if problem.functional.gram_is_energy else "gram"
        gram = ufl_form(problem, role, stress, virtual, virtual, loaded, space.phases)
        assert w @ (norm.gram.rows @ w) == agrees(by_ffcx(gram)[0])
