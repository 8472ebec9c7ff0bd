"""Periodic effective stiffness on a curved, body-fitted mesh, with NGSolve and Netgen.

    python ngsolve_fitted.py PARTICLES.csv --size H --degree K [--solver direct|iterative]

The cell is the unit box; the table has columns x, y, (z,) radius, and its particles wrap around
the box. Glass in epoxy, plane strain in 2D. Prints one JSON line: the Voigt matrix from the
energy, and the seconds on one thread, meshing included. Needs `pip install ngsolve`.
"""

import argparse
import itertools
import json
import resource
import time

import ngsolve as ng
import numpy as np
from netgen import occ
from ngsolve.krylovspace import CGSolver

MATERIALS = {"glass": (72.0, 0.22), "epoxy": (3.5, 0.35)}
VOIGT = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def periodic_mesh(particles: np.ndarray, args: argparse.Namespace) -> ng.Mesh:
    d = particles.shape[1] - 1
    balls, crossing = [], []
    for *center, radius in particles.tolist():
        for shift in itertools.product((-1, 0, 1), repeat=d):
            at = np.add(center, shift)
            if np.linalg.norm(at - at.clip(0, 1)) < radius:
                make = occ.Sphere if d == 3 else lambda c, r: occ.Circle(c, r).Face()
                balls.append(make(tuple(at), radius))
                crossing.append(np.abs(at - 0.5).max() + radius > 0.5)
    box = occ.Box((0, 0, 0), (1, 1, 1)) if d == 3 else occ.Rectangle(1, 1).Face()
    glass = [ball * box if crosses else ball for ball, crosses in zip(balls, crossing, strict=True)]
    epoxy = box - occ.Compound(balls)
    for name, shapes in (("glass", glass), ("epoxy", [epoxy])):
        for shape in shapes:
            (shape.solids if d == 3 else shape.faces).name = name
    cell = occ.Glue([epoxy, *glass])
    sides = cell.faces if d == 3 else cell.edges
    for i, axis in enumerate((occ.X, occ.Y, occ.Z)[:d]):
        step = occ.gp_Trsf.Translation(occ.Vec(*np.eye(3)[i]))
        low, high = sides[axis < 1e-4], sides[axis > 1 - 1e-4]
        if not len(low) or low.Identify(high, "xyz"[i], trafo=step) < len(set(low)):
            raise SystemExit("opposite sides do not match")
    geometry = occ.OCCGeometry(cell, dim=d)
    options = {"optsteps2d": args.smoothing, "optsteps3d": args.smoothing, "grading": 0.7}
    return ng.Mesh(geometry.GenerateMesh(maxh=args.size, curvaturesafety=args.curvature, **options))


def stiffness(mesh: ng.Mesh, degree: int, args: argparse.Namespace) -> tuple[np.ndarray, int]:
    d, solver = mesh.dim, args.solver
    mu = mesh.MaterialCF({n: E / (2 + 2 * nu) for n, (E, nu) in MATERIALS.items()})
    lam = mesh.MaterialCF({n: E * nu / (1 + nu) / (1 - 2 * nu) for n, (E, nu) in MATERIALS.items()})

    def energy(a: ng.CF, b: ng.CF) -> ng.CF:
        return 2 * mu * ng.InnerProduct(a, b) + lam * ng.Trace(a) * ng.Trace(b)

    space = ng.Compress(ng.Periodic(ng.VectorH1(mesh, order=degree)))
    u, v = space.TnT()
    # Dofs inside the cells are eliminated, and one vertex holds the translations.
    condense = degree > d
    free = space.FreeDofs(condense)
    for dof in space.GetDofNrs(ng.NodeId(ng.VERTEX, 0)):
        free[dof] = False
    form = energy(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    if solver == "iterative":  # there a small mass does it in fewer steps
        form += 1e-8 * u * v
    a = ng.BilinearForm(form.Compile() * ng.dx, symmetric=True, condense=condense)
    if solver == "iterative":
        pre = ng.Preconditioner(a, "bddc", inverse="sparsecholesky")
        inverse = CGSolver(a.Assemble().mat, pre.mat, tol=args.rtol, maxiter=2000)
    else:
        inverse = a.Assemble().mat.Inverse(free, inverse="sparsecholesky")

    units = np.zeros((len(VOIGT[d]), d, d))
    for unit, (i, j) in zip(units, VOIGT[d], strict=True):
        unit[i, j] = unit[j, i] = 1.0 if i == j else 0.5
    columns = []
    for unit in units:
        stress = 2 * mu * ng.CF(tuple(unit.ravel()), dims=(d, d)) + lam * np.trace(unit) * ng.Id(d)
        load = ng.LinearForm(ng.InnerProduct(-stress, ng.Grad(v)).Compile() * ng.dx).Assemble().vec
        inside, solution, product = (load.CreateVector() for _ in range(3))
        inside[:] = 0
        if condense:
            inside.data = a.inner_solve * load
            load.data += a.harmonic_extension_trans * load
        solution.data = inverse * load
        product.data = a.mat * solution
        columns.append([x.FV().NumPy().copy() for x in (load, inside, solution, product)])
    f, inside, x, ax = np.swapaxes(columns, 0, 1)
    traces = np.trace(units, axis1=1, axis2=2)
    mean_mu, mean_lam = ng.Integrate(ng.CF((mu, lam)), mesh, order=2 * degree - 2)
    voigt = 2 * mean_mu * np.einsum("aij,bij->ab", units, units)
    voigt += mean_lam * np.outer(traces, traces)
    # The energy is stationary, so the solver's error enters squared.
    return voigt - f @ inside.T - f @ x.T - x @ f.T + x @ ax.T, space.ndof


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("particles")
    parser.add_argument("--size", type=float, required=True)
    parser.add_argument("--degree", type=int, required=True)
    parser.add_argument("--curvature", type=float, default=1.0, help="elements per radius")
    parser.add_argument("--smoothing", type=int, default=3, help="the mesher's passes")
    parser.add_argument("--solver", choices=("direct", "iterative"), default="direct")
    parser.add_argument("--rtol", type=float, default=1e-3)
    args = parser.parse_args()
    ng.SetNumThreads(1)
    ng.SetHeapSize(200_000_000)
    particles = np.loadtxt(args.particles, delimiter=",", skiprows=1, ndmin=2)
    if particles.shape[1] == 3:  # so that no library is loaded on the clock
        stiffness(periodic_mesh(np.array([[0.5, 0.5, 0.2]]), args), 1, args)
    start = time.perf_counter()
    mesh = periodic_mesh(particles, args)
    mesh.Curve(args.degree)
    meshed = time.perf_counter()
    matrix, dofs = stiffness(mesh, args.degree, args)
    figures = {
        "effective_stiffness": matrix.tolist(),
        "cells": mesh.ne,
        "dofs": dofs,
        "meshing": meshed - start,
        "time": time.perf_counter() - start,
        "peak_memory_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
