"""Materials as datasheets give them, and their orientations."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lsfem_dolfinx.case import load_case, rotations
from lsfem_dolfinx.errors import InputError

PLY = {"E1": 140, "E2": 10, "G12": 5, "nu12": 0.3, "nu23": 0.4, "alpha": [-1, 30, 30]}
WOOD = {"E1": 12, "E2": 0.9, "E3": 0.5, "G12": 0.8, "G13": 0.7, "G23": 0.05}
WOOD |= {"nu12": 0.37, "nu13": 0.47, "nu23": 0.43}
COPPER = {"C11": 168.3, "C12": 122.1, "C44": 75.7}
C, S = np.cos(np.pi / 6), np.sin(np.pi / 6)
THIRTY_DEGREES = [
    30,
    [0, 0, 30],
    {"axis1": [C, S, 0]},
    {"axis1": [2 * C, 2 * S, 0], "axis2": [-S, C, 0]},
    {"axis1": [C, S, 0], "axis3": [0, 0, 1]},
    {"axis2": [-S, C, 0], "axis3": [0, 0, 1]},
    {"bunge": [30, 0, 0]},
    {"bunge": [90, 180, 60]},
    {"quaternion": [np.cos(np.pi / 12), 0, 0, np.sin(np.pi / 12)]},
]


def sheet(material, orientation=None, plane=None):
    domain = {"box": [[0] * 3, [1] * 3]} if plane is None else {"box": [[0, 0], [1, 1]]}
    phases = {"ply": {"material": material, "orientation": orientation}}
    return {"domain": domain | {"plane": plane}, "phases": phases}


def law(*arguments):
    return load_case(sheet(*arguments)).phases[0].material


def off_axis():
    """1/E(θ), and the engineering shear strain per axial stress, from laminate theory."""
    s11, s22, s12, s66 = 1 / 140, 1 / 10, -0.3 / 140, 1 / 5
    axial = s11 * C**4 + (2 * s12 + s66) * S**2 * C**2 + s22 * S**4
    shear = (2 * s11 - 2 * s12 - s66) * S * C**3 - (2 * s22 - 2 * s12 - s66) * S**3 * C
    return axial, shear


@pytest.mark.parametrize("plane", [None, "stress", "generalized"])
@pytest.mark.parametrize("orientation", THIRTY_DEGREES, ids=str)
def test_a_turned_ply_has_the_modulus_and_coupling_of_laminate_theory(orientation, plane):
    material = law(PLY, orientation, plane)
    strain = material.compliance[:, :, 0, 0]
    assert (strain[0, 0], 2 * strain[0, 1]) == pytest.approx(off_axis(), rel=1e-12)
    assert strain[0, 1] < 0
    assert material.expansion[0, 1] == pytest.approx((-1 - 30) * S * C)


def test_a_turned_ply_under_tension_shears_as_laminate_theory_says():
    from mpi4py import MPI

    from lsfem_dolfinx import solve

    case = sheet(PLY, {"axis1": [C, S]}, "stress")
    case["domain"]["cells"] = 2
    case["boundary"] = {"xmin": {"traction": [-1, 0]}, "xmax": {"traction": [1, 0]}}
    strain = solve(case, MPI.COMM_SELF).summary["phases"]["ply"]["mean_strain"]
    assert (strain[0][0], 2 * strain[0][1]) == pytest.approx(off_axis(), rel=1e-6)


def test_orthotropic_constants_are_what_a_tensile_test_measures():
    compliance = law(WOOD).compliance
    for i, j in ((0, 1), (0, 2), (1, 2)):
        strain = compliance[:, :, i, i]
        assert 1 / strain[i, i] == pytest.approx(WOOD[f"E{i + 1}"])
        assert -strain[j, j] / strain[i, i] == pytest.approx(WOOD[f"nu{i + 1}{j + 1}"])
        assert 1 / (4 * compliance[i, j, i, j]) == pytest.approx(WOOD[f"G{i + 1}{j + 1}"])
    assert 1 / compliance[2, 2, 2, 2] == pytest.approx(WOOD["E3"])


def test_either_transverse_constant_gives_the_same_fibre():
    other = law(PLY | {"nu23": None, "G23": 10 / 2.8}, [77, 0, 0])
    assert other.stiffness == pytest.approx(law(PLY).stiffness, abs=1e-11)


def test_copper_has_its_textbook_moduli_along_the_edge_and_the_diagonal():
    assert 1 / law(COPPER).compliance[0, 0, 0, 0] == pytest.approx(65.62, abs=0.01)
    diagonal = law(COPPER, {"axis1": [3**-0.5, 2**-0.5, 6**-0.5], "axis3": [1, 0, -(2**0.5)]})
    bulk = (168.3 + 2 * 122.1) / 3
    assert diagonal.compliance[0, 0, 0, 0] == pytest.approx(1 / (3 * 75.7) + 1 / (9 * bulk))


def test_plane_strain_reduces_the_turned_material():
    angles = [20, -50, 110]
    flat, full = law(WOOD, angles, "strain"), law(WOOD, angles)
    assert flat.stiffness == pytest.approx(full.stiffness[:2, :2, :2, :2])


def test_rotations_agree_with_scipy_and_with_damasks_quaternion():
    angles = np.random.default_rng(0).random((50, 3)) * [360, 180, 360]
    angles[:4, 1] = 0, 180, 1e-9, 180 - 1e-9
    matrices = Rotation.from_euler("ZXZ", angles, degrees=True).as_matrix()
    assert rotations.from_bunge(angles) == pytest.approx(matrices)
    assert rotations.from_bunge(rotations.to_bunge(matrices)) == pytest.approx(matrices)
    fixed = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    assert rotations.from_angles(angles) == pytest.approx(fixed)
    a, tilt, b = np.radians(angles).T / 2  # DAMASK's conversion, with its P = -1
    parts = [np.cos(a + b), np.cos(a - b), np.sin(a - b), np.sin(a + b)]
    quaternions = np.array([np.cos(tilt), np.sin(tilt), np.sin(tilt), np.cos(tilt)]) * parts
    assert rotations.from_quaternion(quaternions.T) == pytest.approx(matrices)


def test_a_material_comes_from_a_summary_or_its_folder(tmp_path):
    stiffness = np.diag([1.0, 2, 3, 4, 5, 6])
    entries = {"effective_stiffness": stiffness, "effective_expansion": np.diag([7, 8, 9])}
    (tmp_path / "summary.json").write_text(json.dumps(entries, default=np.ndarray.tolist))
    for path in (tmp_path, tmp_path / "summary.json"):
        material = law({"from": str(path)}, {"axis3": [1, 0, 0], "axis1": [0, 1, 0]})
        assert material.stiffness[0, 0, 0, 0] == pytest.approx(3)
        assert material.stiffness[0, 1, 0, 1] == pytest.approx(5)
        assert np.diag(material.expansion) == pytest.approx([9, 7, 8])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("domain: {}", "is not JSON"),
        ("[" * 100_000, "is not JSON"),
        ("[1]", "needs homogenize"),
        ('{"runs": []}', "one of its runs"),
        ('{"effective_stiffness": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}', "plane: generalized"),
        ('{"effective_stiffness": [[1, NaN], [0]]}', "finite numbers"),
        (json.dumps({"effective_stiffness": [[0] * 6] * 6}), "not positive definite"),
    ],
    ids=lambda text: text[:30],
)
def test_a_summary_without_a_material_is_refused(tmp_path, text, cause):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        law({"from": str(tmp_path)})


@pytest.mark.parametrize(
    ("material", "orientation", "cause"),
    [
        (WOOD | {"nu23": 1.4}, None, "|nu23| < sqrt(E2/E3) = 1.342"),
        (WOOD | {"nu23": 1.33}, None, "2 nu21 nu32 nu13 > 0"),
        (PLY | {"nu23": None, "G23": 2}, None, "nu23 = E2/(2 G23) - 1 is 1.5"),
        (PLY | {"G23": 3}, None, "just one of G23 and nu23"),
        (WOOD | {"G13": None}, None, "it lacks G13"),
        (COPPER | {"C12": 170}, None, "C11 - C12 > 0"),
        (COPPER | {"C12": -90}, None, "C11 + 2 C12 > 0"),
        (COPPER | {"E": 1}, None, "it has E, C11, C12, C44"),
        (COPPER, {"axis1": [1, 1, 1]}, "needs axis2 or axis3 too"),
        (PLY | {"alpha": [1, 2, 3]}, {"axis1": [1, 1, 1]}, "not symmetric about axis1"),
        (PLY, {"axis1": [1, 0, 0], "axis2": [-2, 0, 0]}, "are parallel"),
        (PLY, {"axis1": [0, 0, 0]}, "must not be zero"),
        (PLY, {"axis1": [1, 0, 0], "bunge": [0, 0, 0]}, "it has axis1, bunge"),
        (PLY, {"quaternion": [0, 0, 1, 30]}, "length 1"),
        (PLY, [30, 60], "needs 3"),
        ("void", 30, "a void has no material"),
    ],
)
def test_a_refusal_names_the_broken_condition(material, orientation, cause):
    with pytest.raises(InputError) as caught:
        law(material, orientation)
    assert cause in str(caught.value)
