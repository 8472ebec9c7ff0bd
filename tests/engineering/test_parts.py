"""Published benchmarks carved from a plain box, and parts from STL and STEP files."""

import numpy as np
import pytest
import trimesh

from lsfem_dolfinx import InputError, load_case, solve
from lsfem_dolfinx.mesh import refine
from lsfem_dolfinx.studies import check
from lsfem_dolfinx.studies.study import begin

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AIR = {"material": "void"}


def ellipse(a, b):
    return {"ellipse": {"center": [0, 0], "radii": [a, b]}}


def test_nafems_le1_an_elliptic_membrane():
    """NAFEMS, The Standard NAFEMS Benchmarks (1990): σ_yy = 92.7 MPa at the point D."""
    case = {
        "domain": {"box": [[0, 0], [3.25, 2.75]], "cells": 13, "plane": "stress"},
        "phases": {
            "air": AIR,
            "plate": {"material": {"E": 210e3, "nu": 0.3}, "region": ellipse(3.25, 2.75)},
            "hole": AIR | {"region": ellipse(2, 1)},
        },
        "boundary": {
            "xmin": {"displacement": [0, None]},
            "ymin": {"displacement": [None, 0]},
            "rim": {
                "within": {"difference": [ellipse(4, 4), ellipse(3.25, 2.75)]},
                "pressure": -10,
            },
        },
        "method": {"degree": 3},
    }
    assert solve(case).evaluate([[2, 0]]).stress[0, 1, 1] == pytest.approx(92.7, rel=5e-3)


def test_nafems_le10_a_thick_plate_under_pressure():
    """The same source: σ_yy = −5.38 MPa at D, on top. The rim is held along z at its mid-line."""

    def prism(a, b):
        return {"levelset": f"(x/{a})^2 + (y/{b})^2 - 1"}

    outside = {"levelset": "1 - (x/3.25)^2 - (y/2.75)^2"}
    band = {"box": [[-1, -1, 0.299], [4, 4, 0.301]]}
    case = {
        "domain": {"box": [[0, 0, 0], [3.25, 2.75, 0.6]], "cells": [10, 8, 3]},
        "phases": {
            "air": AIR,
            "plate": {"material": {"E": 210e3, "nu": 0.3}, "region": prism(3.25, 2.75)},
            "hole": AIR | {"region": prism(2, 1)},
        },
        "boundary": {
            "xmin": {"displacement": [0, None, None]},
            "ymin": {"displacement": [None, 0, None]},
            "zmax": {"pressure": 1},
            "air": {"displacement": [0, 0, None]},
            "mid-line": {"within": {"intersection": [outside, band]}, "displacement": [0, 0, 0]},
        },
        "method": {"degree": 2},
        "solver": {"rtol": 1e-4},
    }
    # The hole curves sharply at D, where uniform meshes of this size scatter by 5%.
    study, point = begin(case, None), [2, 0, 0.6]
    mesh = study.background()
    for reach in (0.4, 0.15, 0.05):
        mesh = refine(mesh, np.linalg.norm(mesh.vertices - point, axis=2).min(axis=1) < reach)
    stress = study.solve(study.prepare(mesh)).evaluate([point]).stress[0]
    assert stress[1, 1] == pytest.approx(-5.38, rel=2e-2)


def test_cooks_membrane():
    """Cook (1974), in plane stress: the middle of the loaded edge rises by 23.96."""
    panel = {"polygon": [[0, 0], [48, 44], [48, 60], [0, 44]]}
    case = {
        "domain": {"box": "auto", "cells": 12, "plane": "stress"},
        "phases": {"air": AIR, "panel": {"material": {"E": 1, "nu": "1/3"}, "region": panel}},
        "boundary": {"xmin": {"displacement": [0, 0]}, "xmax": {"force": [0, 1]}},
    }
    assert solve(case).evaluate([[48, 52]]).displacement[0, 1] == pytest.approx(23.96, rel=3e-3)


def part(region, box, **rest):
    phases = {"air": AIR, "part": {"material": {"E": 1, "nu": 0}, "region": region}}
    return {"domain": {"box": box, "cells": 2}, "phases": phases, **rest}


def brick(path, height, digits=None):
    """In single precision, or as text with so many digits."""
    shape = trimesh.creation.box(bounds=[[0, 0, 0], [1, 1, height]])
    if digits is None:
        shape.export(path)
    else:
        rows = (
            f"vertex {x:{digits}} {y:{digits}} {z:{digits}}"
            for x, y, z in shape.triangles.reshape(-1, 3)
        )
        path.write_text("\n".join(["solid", *rows, "endsolid"]))
    return {"stl": str(path)}


@pytest.mark.parametrize(
    ("height", "digits"), [(0.7, None), (5 / 7, None), (1 / 3, ".6e"), (1 / 3, "f"), (1 / 3, ".4f")]
)
def test_a_file_that_meets_the_box_within_its_precision_meets_it(tmp_path, height, digits):
    case = part(brick(tmp_path / "brick.stl", height, digits), [[0, 0, 0], [1, 1, height]])
    pressed = {"zmin": {"displacement": [0, 0, 0]}, "zmax": {"pressure": 1}}
    summary = solve(case | {"boundary": pressed}).summary
    assert summary["reactions"]["zmin"] == pytest.approx([0, 0, 1], abs=1e-6)
    assert summary["phases"]["part"]["mean_stress"][2][2] == pytest.approx(-1)
    assert summary["phases"]["air"]["volume"] == 0


def test_a_face_with_round_off_meets_the_automatic_box(tmp_path):
    shape = trimesh.creation.box(bounds=[[0, 0, 0], [1, 1, 0.7]])
    shape.vertices[:, 2] += 1e-7 * shape.vertices[:, 0]
    shape.export(tmp_path / "turned.stl")
    case = part({"stl": str(tmp_path / "turned.stl")}, "auto", boundary={"zmin": {}, "zmax": {}})
    assert [side["area"] for side in check(case)["boundaries"].values()] == pytest.approx([1, 1])


def test_a_periodic_cell_from_single_precision_is_joined_across_its_sides(tmp_path):
    case = part(brick(tmp_path / "brick.stl", 0.7), [[0, 0, 0], [1, 1, 0.7]], homogenize="periodic")
    assert solve(case).summary["effective_stiffness"][2][2] == pytest.approx(1)


def test_single_precision_meets_a_shape_of_the_case_and_a_real_gap_is_told(tmp_path):
    case = part(brick(tmp_path / "brick.stl", 0.7), [[0, 0, 0], [1, 1, 1]])

    def capped(bottom):
        cap = {"material": {"E": 1, "nu": 0}, "region": {"box": [[0, 0, bottom], [1, 1, 1]]}}
        return check(case | {"phases": case["phases"] | {"cap": cap}})

    assert capped(0.7)["phases"]["air"]["volume"] == 0
    assert "films of void, about 0.0001 thick" in " ".join(capped(0.7001)["warnings"])
    (warning,) = load_case(case | {"domain": {"box": [[0, 0, 0], [1, 1, 0.7001]]}}).warnings
    assert "0.0001 short of zmax" in warning


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """A block of 20 × 10 × 6 mm with a round insert through it, as STEP and as two STL files."""
    import gmsh

    folder = tmp_path_factory.mktemp("block")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        occ.addBox(0, 0, 0, 20, 10, 6)
        occ.cut([(3, 1)], [(3, occ.addCylinder(11, 5.2, 0, 0, 0, 6, 3))], removeTool=False)
        occ.synchronize()
        gmsh.write(str(folder / "block.step"))
        occ.remove(occ.getEntities(3))
        occ.synchronize()
        gmsh.write(str(folder / "faces.step"))
    finally:
        gmsh.finalize()
    trimesh.creation.box(bounds=[[0, 0, 0], [20, 10, 6]]).export(folder / "block.stl")
    ends = [[11, 5.2, 0], [11, 5.2, 6]]
    trimesh.creation.cylinder(3, segment=ends, sections=96).export(folder / "insert.stl")
    return folder


def test_step_stl_and_our_own_shapes_give_one_answer(block):
    step = str(block / "block.step")
    pin = {"cylinder": {"point": [11, 5.2, 0], "axis": [0, 0, 1], "radius": 3}}
    sources = [
        ({"box": [[0, 0, 0], [20, 10, 6]]}, pin),
        ({"cad": {"file": step, "solids": 1}}, {"cad": {"file": step, "solids": [2]}}),
        ({"stl": str(block / "block.stl")}, {"stl": str(block / "insert.stl")}),
    ]
    pad = {"sphere": {"center": [11.5, 5, 6], "radius": 2}}
    answers = []
    for body, insert in sources:
        case = {
            "domain": {"box": [[0, -1, 0], [21, 11, 6]], "cells": [5, 3, 2]},
            "phases": {
                "air": AIR,
                "plastic": {"material": {"E": 3e3, "nu": 0.35}, "region": body},
                "brass": {"material": {"E": 100e3, "nu": 0.33}, "region": insert},
            },
            "boundary": {
                "xmin": {"displacement": [0, 0, 0]},
                "pad": {"within": pad, "force": [100, 20, -10]},
            },
        }
        solution = solve(case)
        assert [w for w in solution.summary["warnings"] if "estimated" not in w] == []
        values = solution.evaluate([[20, 5, 3], [4, 2, 5], [11, 5, 3]])
        answers.append((values.displacement, values.stress))
    for answer in answers[1:]:
        for found, own in zip(answer, answers[0], strict=True):
            assert np.abs(found - own).max() < 2e-3 * np.abs(own).max()


def test_all_solids_of_a_step_file_are_one_region_in_the_unit_asked_for(block):
    facts = check(
        part({"cad": {"file": str(block / "block.step"), "unit": "m"}}, [[0] * 3, [0.03] * 3])
    )
    assert facts["phases"]["part"]["volume"] == pytest.approx(1200e-9)


def test_coarse_facets_are_told_with_the_volume_that_they_lose(block):
    cad = {"file": str(block / "block.step"), "solids": 2, "segments": 12}
    (warning,) = load_case(part({"cad": cad}, [[0, 0, 0], [20, 10, 6]])).warnings
    lost = float(warning.split("about ")[1].split("%")[0]) / 100
    assert lost == pytest.approx(1 - 3 / np.pi, rel=0.1)  # a dodecagon has the area 3 r²


def test_bad_step_files_are_refused_with_the_cause(block):
    whole = (block / "block.step").read_text()
    (block / "short.step").write_text(whole[:5000])
    (block / "torn.step").write_text(whole[:600] + whole[-50:])
    causes = {
        "block.stl": "not a STEP file",
        "short.step": "cut short",
        "torn.step": "cannot read torn.step",
        "faces.step": "faces but no solid",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"(?s)phases.part.region.cad.*{cause}"):
            load_case(part({"cad": str(block / name)}, [[0, 0, 0], [20, 10, 6]]))
    with pytest.raises(InputError, match=r"no solid 'pin'; it has 1 .*, 2 "):
        load_case(
            part({"cad": {"file": str(block / "block.step"), "solids": "pin"}}, [[0] * 3, [1] * 3])
        )
