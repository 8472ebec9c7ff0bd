"""The operator computes what the UFL forms say: FFCx, compiling the same forms, agrees."""

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh

from lsfem_dolfinx.fem.operators import operator
from lsfem_dolfinx.forms import Given, Side, Support
from lsfem_dolfinx.results.gauge import local_fields


def halves(d, functional):
    """Two phases that meet on the mesh plane x = 1/2, so that stock measures integrate them."""
    region = {"half_space": {"point": [0.5] * d, "normal": [1] + [0] * (d - 1)}}
    return {
        "domain": {"box": [[0] * d, [1] * d], "cells": 2},
        "phases": {
            "right": {"material": {"lambda": 1, "mu": 3}},
            "left": {"material": {"lambda": 7, "mu": 0.5}, "region": region},
        },
        "method": {"functional": functional, "degree": 4 - d},
    }


def as_functions(problem, fields, domain):
    """Each field in a DG space, which holds both phases since no cell is cut."""
    d = problem.mesh.dimension
    piece = np.searchsorted(problem.mesh.cut.piece_cell, np.arange(problem.mesh.owned))
    functions = {}
    for name, (space, vector) in fields.items():
        shape = (d, d) if name == "stress" else (d,)
        element = basix.ufl.element("DG", domain.basix_cell(), space.element.degree, shape=shape)
        target = fem.functionspace(domain, element)
        points = target.tabulate_dof_coordinates()[target.dofmap.list][:, :, :d]
        modes = problem.mesh.cells[piece].modes(points, space.element.degree)
        values = np.einsum("nrfa,naq->nqrf", space.features(vector, piece), modes)
        functions[name] = fem.Function(target)
        rows = functions[name].x.array.reshape(-1, target.dofmap.bs)
        kept = values[..., :d] if name == "stress" else values[..., :1]
        rows[target.dofmap.list] = kept.reshape(*points.shape[:2], -1)
    return functions


@pytest.mark.parametrize(("d", "functional"), [(2, "virtual_work"), (2, "l2"), (3, "virtual_work")])
def test_the_local_terms_have_the_value_that_ffcx_gives(discrete, tmp_path, d, functional):
    problem = discrete(halves(d, functional))
    domain = problem.mesh.background.mesh
    x = np.random.default_rng(1).normal(size=problem.dofs)
    functions = as_functions(problem, local_fields(problem, x), domain)

    marker = fem.Function(fem.functionspace(domain, ("DG", 0)))
    marker.interpolate(lambda x: x[0] < 0.5)
    plane = mesh.locate_entities(domain, d - 1, lambda x: np.isclose(x[0], 0.5))
    surface = ufl.dS(domain=domain, subdomain_data=mesh.meshtags(domain, d - 1, plane, 1))(1)

    def side(phase, restrict=lambda field: field):
        material = problem.case.phases[phase].material
        stress, u = (restrict(functions[name]) for name in ("stress", "displacement"))
        return Side(stress, u, u, material.shear, fem.Constant(domain, material.compliance))

    def given(normal):
        vector, matrix = ufl.zero(d), ufl.zero(d, d)
        return Given(0.5, normal, vector, matrix, vector, vector, matrix)

    forms, outward, free = [], ufl.FacetNormal(domain), Support((False,) * d)
    for phase, inside in ((0, 1 - marker), (1, marker)):
        for terms, measure in (
            (problem.functional.bulk(side(phase), given(outward)), ufl.dx),
            (problem.functional.boundary(side(phase), given(outward), free), ufl.ds),
        ):
            forms += [inside * t.weight * ufl.inner(t.trial, t.test) * measure for t in terms.local]
    for left, right in ("+-", "-+"):
        sides = side(1, lambda f, s=left: f(s)), side(0, lambda f, s=right: f(s))
        terms = problem.functional.bond(*sides, given(outward(left)))
        forms += [
            marker(left) * t.weight * ufl.inner(t.trial, t.test) * surface for t in terms.local
        ]

    compiled = fem.form(
        sum(forms), jit_options={"cache_dir": tmp_path, "cffi_extra_compile_args": ["-O0"]}
    )
    ours = x @ operator(problem.integrals, "local", problem.spaces)(x)
    assert ours == pytest.approx(fem.assemble_scalar(compiled), rel=1e-11)
