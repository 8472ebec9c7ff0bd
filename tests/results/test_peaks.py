"""Peaks belong to the solution and not to slivers; percentiles go by volume."""

import json
import struct

import numpy as np
import pytest

from benchmarks import cells
from benchmarks.closed_forms import ball, lame
from lsfem_dolfinx import solve

ON_RANKS = """
import json, sys, lsfem_dolfinx
solution = lsfem_dolfinx.solve(json.loads(sys.argv[1]))
if solution.comm.rank == 0:
    print(json.dumps(solution.summary))
"""


def write_bush(path):
    """A binary STL, in single precision, of a bush along z whose bore has 45° chamfers."""
    turn = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    profile = [(0.55, -0.5), (0.9, -0.5), (0.9, 0.5), (0.55, 0.5), (0.5, 0.45), (0.5, -0.45)]
    a = np.array([[(r * np.cos(t), r * np.sin(t), z) for t in turn] for r, z in profile])
    b, c, d = (np.roll(a, step, (0, 1)) for step in ((0, -1), (-1, -1), (-1, 0)))
    faces = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 9)
    records = (struct.pack("<12fH", 0, 0, 0, *face, 0) for face in faces)
    path.write_bytes(bytes(80) + struct.pack("<I", len(faces)) + b"".join(records))


def pressed_hole(film):
    """A hole under pressure, and across it a film of this thickness, which carries nothing."""
    hole = {"difference": [ball(0.3, [0.5, 0.5]), {"box": [[0, 0.53], [1, 0.53 + film]]}]}
    return {
        "domain": {"box": [[0, 0], [1, 1]], "cells": 8},
        "phases": {
            "plate": {"material": {"E": 1, "nu": 0.3}},
            "hole": {"material": "void", "region": hole if film else ball(0.3, [0.5, 0.5])},
        },
        "boundary": {"hole": {"pressure": 1}},
    }


def test_creases_do_not_set_the_largest_traction(tmp_path):
    # Under σ_zz = 1 the normal traction is nz², which on the bore is largest on the chamfers.
    write_bush(tmp_path / "bush.stl")
    cylinder = {"point": [0, 0, 0], "axis": [0, 0, 1], "radius": 0.52}
    part = {"material": {"E": 1, "nu": 0}, "region": {"stl": str(tmp_path / "bush.stl")}}
    case = {
        "domain": {"box": [[0, 0, 0], [1, 1, 0.6]], "cells": [3, 3, 2]},
        "phases": {
            "air": {"material": "void"},
            "bore": {"material": "void", "region": {"cylinder": cylinder}},
            "part": part | {"exact": [0, 0, "z"]},
        },
    }
    summary = solve(case).summary
    (bore,) = (entry for entry in summary["interfaces"] if "bore" in entry["between"])
    assert bore["max_normal_traction"] == pytest.approx(1 / (1 + np.cos(np.pi / 12) ** -2), 1e-4)
    assert summary["phases"]["part"]["max_von_mises"] == pytest.approx(1, 1e-4)


@pytest.mark.parametrize("film", [1e-9, 1e-7, 1e-5])
def test_a_film_does_not_set_the_largest_stress_and_is_named(film):
    plain, filmed = (solve(pressed_hole(thickness)).summary for thickness in (0, film))
    peak = plain["phases"]["plate"]["max_von_mises"]
    assert filmed["phases"]["plate"]["max_von_mises"] == pytest.approx(peak, rel=0.05)
    assert any("film" in warning for warning in filmed["warnings"])
    assert not any("film" in warning for warning in plain["warnings"])


@pytest.mark.parametrize("rim", [1e-8, -1e-8])
def test_a_surface_just_beside_the_faces_of_the_mesh_keeps_its_peak(rim):
    # Pure bending, σ_xx = y, up to the surface y = 0.5.
    beam = {"material": {"E": 1, "nu": 0}, "exact": ["x*y", "-x^2/2"]}
    air = {"material": "void", "region": {"box": [[-1, 0.5 + rim], [2, 2]]}}
    summary = solve(
        {"domain": {"box": [[0, 0], [1, 1]], "cells": 4}, "phases": {"beam": beam, "air": air}}
    ).summary
    assert summary["phases"]["beam"]["max_von_mises"] == pytest.approx(0.5, rel=1e-4)


def test_a_coating_far_thinner_than_a_cell_has_its_peak():
    layer = {"material": {"E": 50, "nu": 0}, "region": {"box": [[-1, 0.3], [2, 0.3 + 1e-5]]}}
    case = {
        "domain": {"box": [[0, 0], [1, 1]], "cells": 4},
        "phases": {"base": {"material": {"E": 1, "nu": 0}}, "layer": layer},
        "macro": {"strain": {"xx": 1}},
        "solver": {"rtol": 1e-4},
    }
    assert solve(case).summary["phases"]["layer"]["max_von_mises"] == pytest.approx(50, rel=1e-3)


def test_the_largest_traction_between_thirty_fibres_is_the_fitted_solvers():
    case = cells.cell("fibres-30") | {"method": {"degree": 2}, "solver": {"rtol": 1e-3}}
    case["domain"]["cells"], case["macro"] = 48, {"strain": {"xx": 1, "yy": 0, "xy": 0}}
    del case["homogenize"]
    (interface,) = solve(case).summary["interfaces"]
    assert interface["max_normal_traction"] == pytest.approx(cells.PEAK_TRACTION, rel=0.01)
    assert interface["max_normal_traction_at"] == pytest.approx([0.856, 0.707], abs=0.01)


@pytest.mark.parametrize(("d", "n", "degree", "tolerance"), [(2, 10, 2, 0.02), (3, 5, 1, 0.08)])
def test_percentiles_go_by_volume(d, n, degree, tolerance):
    # In Lamé's wall the stress falls with the radius: a share p lies below that at this radius.
    inner, outer = 0.47, 0.96
    wall = solve(lame(d, n) | {"method": {"degree": degree}}).summary["phases"]["wall"]
    mean = inner**d / (outer**d - inner**d)
    assert list(wall["von_mises_percentiles"]) == ["50", "90", "99"]
    for key, value in wall["von_mises_percentiles"].items():
        swing = mean * outer**d / (outer**d - int(key) / 100 * (outer**d - inner**d))
        exact = 1.5 * swing if d == 3 else np.sqrt(3 * swing**2 + (0.4 * mean) ** 2)
        assert value == pytest.approx(exact, rel=tolerance)


def test_three_ranks_report_the_same(mpirun):
    solver = {"type": "direct", "rtol": 1e-6, "petsc": {"lsfem_inner_pc_type": "redundant"}}
    case = pressed_hole(1e-7) | {"solver": solver}
    water = {"union": [ball(0.1, [x, y]) for x in (0.02, 0.99) for y in (0.2, 0.5, 0.8)]}
    case["phases"]["water"] = {"material": {"mu": 1e-4, "K": 10}, "region": water}
    case["boundary"]["all"] = {"displacement": [0, 0]}
    done = mpirun(3, "-c", ON_RANKS, json.dumps(case))
    assert done.returncode == 0, done.stderr

    def numbers(summary):
        values = [summary["estimate"], summary["estimate_of_solids"]]
        for phase in summary["phases"].values():
            values += [phase["max_von_mises"], *phase["von_mises_percentiles"].values()]
        return values + [
            v for pair in summary["interfaces"] for k, v in pair.items() if k.endswith("traction")
        ]

    assert numbers(json.loads(done.stdout)) == pytest.approx(
        numbers(solve(case).summary), rel=1e-4, abs=1e-7
    )
