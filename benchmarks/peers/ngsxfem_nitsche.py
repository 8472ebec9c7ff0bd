"""Symmetric Nitsche CutFEM for two-phase linear elasticity, built on ngsxfem.

    python ngsxfem_nitsche.py PROBLEM --n N --degree K [--threads T]
                              [--solver direct|iterative] [--subdivide L] [--rtol R]

Prints one JSON line of errors and costs. Phase 0 is inside, n points out of it and
[w] = w_0 - w_1. Two-dimensional problems are plane strain. Needs `pip install xfem`.

The interface is resolved by isoparametric mesh deformation. Deformed elements lose the
divergence-free polynomials, which spoils the stress when lambda >> mu; `--subdivide L`
(2D only) keeps the elements straight and refines the cut quadrature L times instead.
Use `--solver iterative` in 3D. The deformation is unlimited, so the mesh must resolve the
interface: `sphere --n 4 --degree 4` is too coarse.
"""

import argparse
import contextlib
import functools
import itertools
import json
import math
import operator
import os
import resource
import sys
import time
from dataclasses import dataclass

import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve import CoefficientFunction as CF
from ngsolve.krylovspace import CGSolver

STDOUT = os.dup(1)
os.dup2(2, 1)  # xfem prints a banner from C++; keep it out of the JSON
import xfem  # noqa: E402
from xfem.lsetcurv import LevelSetMeshAdaptation  # noqa: E402

os.dup2(STDOUT, 1)

NITSCHE = 20.0  # interface penalty, in units of K^2 * weighted stiffness / h
GHOST = 0.03  # ghost penalty, in units of mu / h^2
CG_STEPS = 3000
RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10
XYZ = (ng.x, ng.y, ng.z)
SIDES = (xfem.NEG, xfem.POS)
total = functools.partial(functools.reduce, operator.add)  # sum() without the scalar 0


@dataclass(frozen=True)
class Phase:
    """Lame constants and exact displacement of one material."""

    lam: float
    mu: float
    u: CF

    def stress(self, grad: CF) -> CF:
        return self.mu * (grad + grad.trans) + self.lam * ng.Trace(grad) * ng.Id(self.u.dim)

    def exact_stress(self) -> CF:
        d = self.u.dim
        return self.stress(CF(tuple(self.u.Diff(x) for x in XYZ[:d]), dims=(d, d)).trans)

    def body_force(self) -> CF:
        sigma = self.exact_stress()
        return -total(sigma.Diff(x)[:, j] for j, x in enumerate(XYZ[: self.u.dim]))


@dataclass(frozen=True)
class Problem:
    """A ball centred in the box (lo, hi)^dim; `unloaded` means no body force, no jumps."""

    dim: int
    lo: float
    hi: float
    radius: float
    phases: tuple[Phase, Phase]
    unloaded: bool = False


def circle(inside: tuple[float, float], outside: tuple[float, float]) -> Problem:
    """Trigonometric solution; each argument is (lambda, mu)."""

    def phase(lam: float, mu: float) -> Phase:
        x, y = math.pi * ng.x, math.pi * ng.y
        s = ng.sin(x) * ng.sin(y) / (1 + lam)
        ux, uy = ng.sin(2 * y) * (ng.cos(2 * x) - 1), ng.sin(2 * x) * (1 - ng.cos(2 * y))
        return Phase(lam, mu, CF((ux + s, uy + s)))

    return Problem(2, -1.0, 1.0, 0.7, (phase(*inside), phase(*outside)))


def rubber() -> Problem:
    """Bonded stiff fibre in a nearly incompressible matrix under remote sigma_xx = 1.

    Muskhelishvili potentials, with z in units of the radius: phi = a z, psi = b z inside;
    phi = z/4 + c/z, psi = -z/2 + g/z + c/z^3 outside.
    """

    def constants(e: float, nu: float) -> tuple[float, float, float]:
        return e * nu / ((1 + nu) * (1 - 2 * nu)), e / (2 + 2 * nu), 3 - 4 * nu

    radius = 0.4
    (lam0, mu0, k0), (lam1, mu1, k1) = constants(70000.0, 0.22), constants(1.0, 0.4999)
    a = mu0 * (k1 + 1) / (4 * (2 * mu0 + (k0 - 1) * mu1))
    b = -mu0 * (k1 + 1) / (2 * (k1 * mu0 + mu1))
    c = (mu1 - mu0) / (2 * (k1 * mu0 + mu1))
    g = 2 * a - 0.5
    x, y = ng.x / radius, ng.y / radius
    r2 = x * x + y * y
    z, z_bar = CF((x, y)), CF((x, -y))
    z_cubed = CF((x * (x * x - 3 * y * y), y * (3 * x * x - y * y)))
    u0 = (k0 - 1) * a * z - b * z_bar
    u1 = ((k1 - 1) / 4 - g / r2) * z + (0.5 + k1 * c / r2) * z_bar
    u1 += c * (r2 - 1) / (r2 * r2 * r2) * z_cubed
    phases = Phase(lam0, mu0, radius / (2 * mu0) * u0), Phase(lam1, mu1, radius / (2 * mu1) * u1)
    return Problem(2, -1.0, 1.0, radius, phases, unloaded=True)


def sphere() -> Problem:
    """Polynomial displacement shared by both phases, so that only the traction jumps."""
    u = CF((16, 32, 64)) * math.prod(x * (1 - x) for x in XYZ)
    return Problem(3, 0.0, 1.0, 0.35, (Phase(10.0, 10.0, u), Phase(1.0, 1.0, u)))


PROBLEMS = {
    "circle": lambda: circle((5.0, 2.0), (1.0, 1.0)),
    "incompressible": lambda: circle((1e4, 1.0), (1.0, 1.0)),
    "rubber": rubber,
    "sphere": sphere,
}


def box_mesh(problem: Problem, n: int) -> ng.Mesh:
    """Split each of n^dim cubes into dim! simplices (vectorised, unlike ngsolve.meshes)."""
    d = problem.dim
    grid = np.indices((n + 1,) * d).reshape(d, -1).T
    strides = (n + 1) ** np.arange(d)[::-1]
    origins = np.flatnonzero((grid < n).all(axis=1))
    paths = np.array([np.cumsum((0, *steps)) for steps in itertools.permutations(strides)])
    cells = (origins[:, None, None] + paths).reshape(-1, d + 1).astype(np.int32)
    faces = np.vstack([cells[:, :-1], cells[:, 1:]])  # only these can lie on the box
    walls = (grid == 0) @ 2 ** np.arange(d) + (grid == n) @ 2 ** np.arange(d, 2 * d)
    faces = faces[np.bitwise_and.reduce(walls[faces], axis=1) > 0]
    mesh = netgen.meshing.Mesh(dim=d)
    mesh.AddPoints(np.ascontiguousarray(problem.lo + (problem.hi - problem.lo) / n * grid))
    mesh.AddElements(dim=d, index=mesh.AddRegion("box", dim=d), data=cells, base=0)
    mesh.AddElements(dim=d - 1, index=mesh.AddRegion("wall", dim=d - 1), data=faces, base=0)
    return ng.Mesh(mesh)


class Geometry:
    """Background mesh, interface, element markers and cut measures."""

    def __init__(self, problem: Problem, n: int, degree: int, subdivide: int) -> None:
        self.mesh, self.h = box_mesh(problem, n), (problem.hi - problem.lo) / n
        offset = CF(tuple(x - (problem.lo + problem.hi) / 2 for x in XYZ[: problem.dim]))
        distance = ng.Norm(offset) - problem.radius
        if degree > 1 and not subdivide:
            adaptation = LevelSetMeshAdaptation(
                self.mesh, order=degree, discontinuous_qn=True, heapsize=10**7
            )
            self.mesh.SetDeformation(adaptation.CalcDeformation(distance))
            self.p1 = adaptation.lset_p1
        else:
            self.p1 = ng.GridFunction(ng.H1(self.mesh, order=1))
            xfem.InterpolateToP1(distance, self.p1)
        level = distance if subdivide else self.p1
        self.normal = ng.Normalize(offset if subdivide else ng.grad(self.p1))
        self.info = xfem.CutInfo(self.mesh, level, subdivlvl=subdivide)
        cut = self.info.GetElementsOfType(xfem.IF)
        self.active = [self.info.GetElementsOfType(kind) for kind in (xfem.HASNEG, xfem.HASPOS)]
        self.ghost = [
            xfem.GetFacetsWithNeighborTypes(self.mesh, a=a, b=cut, bnd_val_a=False, bnd_val_b=False)
            for a in self.active
        ]
        self.d_cut = functools.partial(xfem.dCut, level, subdivlvl=subdivide, definedonelements=cut)


def assemble(problem: Problem, geo: Geometry, degree: int) -> tuple[ng.BilinearForm, ng.LinearForm]:
    """Stiffness and load on a pair of displacement spaces, one for each phase."""
    spaces = [ng.VectorH1(geo.mesh, order=degree, dirichlet=wall) for wall in ("", "wall")]
    space = ng.FESpace(list(map(xfem.Restrict, spaces, geo.active)), dgjumps=True)
    u, v = space.TnT()
    form = xfem.RestrictedBilinearForm(
        space,
        element_restriction=geo.active[0] | geo.active[1],
        facet_restriction=geo.ghost[0] | geo.ghost[1],
        check_unused=False,
    )
    load = ng.LinearForm(space)

    for i, (phase, side) in enumerate(zip(problem.phases, SIDES, strict=True)):
        uncut = ng.dx(definedonelements=geo.info.GetElementsOfType(side))
        patch = xfem.dFacetPatch(definedonelements=geo.ghost[i])
        energy = ng.InnerProduct(phase.stress(ng.Grad(u[i])), ng.Grad(v[i])).Compile()
        form += energy * uncut + energy * geo.d_cut(side, order=2 * degree - 2)
        form += GHOST * phase.mu / geo.h**2 * (u[i] - u[i].Other()) * (v[i] - v[i].Other()) * patch
        if not problem.unloaded:
            work = phase.body_force().Compile() * v[i]
            load += work * uncut + work * geo.d_cut(side, order=2 * degree)

    # Normal and tangential tractions get their own harmonic weights, from 2 mu + lambda
    # and from mu, so that a large lambda does not stiffen the tangential coupling.
    p_n = ng.OuterProduct(geo.normal, geo.normal)
    p_t = ng.Id(problem.dim) - p_n
    m, s = [2 * p.mu + p.lam for p in problem.phases], [p.mu for p in problem.phases]
    weight = [m[j] / sum(m) * p_n + s[j] / sum(s) * p_t for j in (1, 0)]
    stiffness = math.prod(m) / sum(m) * p_n + math.prod(s) / sum(s) * p_t
    penalty = NITSCHE * degree**2 / geo.h * stiffness

    def flux(pair: list[CF]) -> CF:
        tractions = (
            p.stress(ng.Grad(w)) * geo.normal for p, w in zip(problem.phases, pair, strict=True)
        )
        return total(map(operator.mul, weight, tractions))

    jump_u, jump_v = u[0] - u[1], v[0] - v[1]
    interface = geo.d_cut(xfem.IF, order=2 * degree)
    form += ((penalty * jump_u - flux(u)) * jump_v - flux(v) * jump_u).Compile() * interface
    if not problem.unloaded:
        inner, outer = problem.phases
        a, b = (inner.exact_stress() - outer.exact_stress()) * geo.normal, inner.u - outer.u
        mean_v = weight[1] * v[0] + weight[0] * v[1]
        load += (a * mean_v + b * (penalty * jump_v - flux(v))).Compile() * interface
    form.Assemble()
    load.Assemble()
    return form, load


def preconditioner(matrix: ng.BaseMatrix, space: ng.FESpace, degree: int) -> ng.BaseMatrix:
    """Jacobi for degree 1, otherwise additive vertex patches plus an exact P1 solve."""
    free = space.FreeDofs()
    if degree == 1:
        return matrix.CreateSmoother(free)
    coarse, patches = ng.BitArray(space.ndof), []
    coarse.Clear()
    for vertex in space.mesh.vertices:
        nodes = (vertex, *vertex.edges, *vertex.faces)
        dofs = [[d for d in space.GetDofNrs(node) if d >= 0 and free[d]] for node in nodes]
        for dof in dofs[0]:
            coarse.Set(dof)
        patches.append(list(itertools.chain(*dofs)))
    if degree == 4 and space.mesh.dim == 3:  # only these tetrahedra have interior dofs
        cells = (space.GetDofNrs(ng.NodeId(ng.CELL, i)) for i in range(space.mesh.ne))
        patches += [[d for d in cell if d >= 0 and free[d]] for cell in cells]
    smoother = matrix.CreateBlockSmoother([patch for patch in patches if patch])
    return smoother + matrix.Inverse(coarse, inverse="sparsecholesky")


def solve(
    problem: Problem, geo: Geometry, degree: int, solver: str, rtol: float
) -> ng.GridFunction:
    """Return the pair of displacements."""
    form, load = assemble(problem, geo, degree)
    space, matrix = form.space, form.mat.DeleteZeroElements(1e-300)
    del form  # frees the unpruned matrix, which couples both phases across every ghost facet
    solution = ng.GridFunction(space)
    # Moment interpolation keeps the boundary flux, whose error lambda would amplify.
    solution.components[1].Set(problem.phases[1].u, ng.BND, dual=True, bonus_intorder=4)
    residual = (load.vec - matrix * solution.vec).Evaluate()
    if solver == "direct":
        solution.vec.data += matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * residual
    else:
        cg = CGSolver(matrix, preconditioner(matrix, space, degree), tol=rtol, maxiter=CG_STEPS)
        solution.vec.data += cg * residual
        if cg.iterations >= CG_STEPS:
            raise RuntimeError("CG did not converge; use --solver direct")
    return solution


def errors(problem: Problem, geo: Geometry, pair: ng.GridFunction, degree: int) -> dict[str, float]:
    """Absolute and relative L2 errors, each phase against its own exact solution.

    Always integrated on the P1 cut: Integrate crashes on a subdivided one in xfem 2.1.2608.
    """
    squares = {name: np.zeros(2) for name in ("u", "sigma", "traction")}

    def add(name: str, computed: CF, exact: CF, where: xfem.DOMAIN_TYPE) -> None:
        measure = xfem.dCut(geo.p1, where, order=2 * degree + 2)
        for i, w in enumerate((computed - exact, exact)):
            squares[name][i] += ng.Integrate(ng.InnerProduct(w, w).Compile() * measure, geo.mesh)

    for phase, u, side in zip(problem.phases, pair.components, SIDES, strict=True):
        sigma = phase.stress(ng.Grad(u))
        add("u", u, phase.u, side)
        add("sigma", sigma, phase.exact_stress(), side)
        if side == xfem.NEG:
            add("traction", sigma * geo.normal, phase.exact_stress() * geo.normal, xfem.IF)
    absolute = {f"{name}_l2": math.sqrt(error) for name, (error, _) in squares.items()}
    relative = {f"{name}_rel": math.sqrt(error / norm) for name, (error, norm) in squares.items()}
    return absolute | relative


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("--n", type=int, required=True, help="cells per side")
    parser.add_argument("--degree", type=int, required=True, choices=range(1, 5))
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--solver", choices=("direct", "iterative"), default="direct")
    parser.add_argument("--subdivide", type=int, default=0, help="0: deform the mesh instead")
    parser.add_argument("--rtol", type=float, default=1e-8, help="of the iterative solver")
    args = parser.parse_args()
    ng.SetNumThreads(args.threads)
    ng.SetHeapSize(5 * 10**7)
    problem = PROBLEMS[args.problem]()
    if args.subdivide and problem.dim == 3:
        parser.error("--subdivide is only reliable in two dimensions")

    with ng.TaskManager() if args.threads > 1 else contextlib.nullcontext():
        wall, cpu = time.perf_counter(), time.process_time()
        geo = Geometry(problem, args.n, args.degree, args.subdivide)
        solution = solve(problem, geo, args.degree, args.solver, args.rtol)
        cost = {
            "seconds": time.perf_counter() - wall,
            "cpu_seconds": time.process_time() - cpu,
            "peak_rss_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_PER_MB,
        }
        accuracy = errors(problem, geo, solution, args.degree)
    print(json.dumps(vars(args) | {"dofs": solution.space.FreeDofs().NumSet()} | accuracy | cost))


if __name__ == "__main__":
    main()
