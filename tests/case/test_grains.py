"""The key `grains`, and files of orientations."""

import contextlib
import random
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lsfem_dolfinx.case import load_case
from lsfem_dolfinx.case.readers.orientations import read_orientations
from lsfem_dolfinx.errors import InputError

COPPER = {"C11": 168.3, "C12": 122.1, "C44": 75.7}
ANGLES = np.array([[30, 0, 0], [10.5, 50, 200]])
TURNS = Rotation.from_euler("ZXZ", ANGLES, degrees=True)
DAMASK = "homogenization: {SX: {N_constituents: 1}}\nmaterial:\n" + "".join(
    f"  - homogenization: SX\n    constituents:\n      - {{phase: Cu, v: 1.0, O: {q}}}\n"
    for q in np.roll(TURNS.as_quat(), 1, axis=1).tolist()
)


def polycrystal(grains, d=3, others=None, **keys):
    phases = {"copper": {"material": COPPER, "grains": grains, **keys}, **(others or {})}
    return load_case({"domain": {"box": [[0] * d, [1] * d]}, "phases": phases})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "label,phi1,Phi,phi2\n0,30,0,0\n1,10.5,50,200\n"),
        (
            "a.csv",
            "EBSD map;;;\r\nGrain;Phi2 (°);Phi (°);Phi1 (°)\r\n0;0;0;30\r\n1;200;50;10,5\r\n;;;",
        ),
        ("a.txt", "0 30 0 0\n1 10.5 50 200"),
        (
            "a.txt",
            "id\tphi1 [rad]\tPHI\tphi2\n0\t0.5235988\t0\t0\n1\t.1832596\t.8726646\t3.4906585",
        ),
        ("material.yaml", DAMASK.replace("\n", "\r\n")),
    ],
)
def test_orientations_as_they_are_saved(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    found = read_orientations(tmp_path / name)
    assert found.labels.tolist() == [0, 1] and np.allclose(
        found.rotations, TURNS.as_matrix(), atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "label,phi1,Phi,phi2\n0,1,2,30\n0,1,2,3\n", "lines 2 and 3 both have label 0"),
        ("a.csv", "label,phi1,Phi,phi2\n0,1.5,2,3\n1,1,2,3\n", "may be radians"),
        ("a.csv", "label,phi1,Phi,phi2\n0,1,2,30\n5,1,2,3\n", "no orientation for the label 1"),
        ("a.csv", "label,phi1,phi2\n0,1,2\n", "the column Phi is missing"),
        ("a.yaml", "phase: {}", "no list `material`"),
        ("a.yaml", "material:\n- constituents: [{O: [1, 1, 0, 0]}]", r"line 2: material\[0\] must"),
    ],
)
def test_doubtful_orientations_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"phases\.copper\.grains: .*{cause}"):
        polycrystal({"voronoi": {"count": 2}, "orientations": tmp_path / name})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.csv", "label;phi1;Phi;phi2\n0;30;0;0\n1;10,5;50;200\n"), ("a.yaml", DAMASK)],
)
def test_damaged_orientations_give_an_error_or_rotations(tmp_path, name, text):
    rng, words = random.Random(0), re.split(r"(\W)", text)
    pieces = ["", "9" * 400, "nan", ".inf", "1e308", *'-,;:[]{}"\n', *words[::5]]
    for _ in range(200):
        damaged = list(words)
        damaged[rng.randrange(len(words))] = rng.choice(pieces)
        (tmp_path / name).write_text("".join(damaged))
        with contextlib.suppress(InputError):
            case = polycrystal({"voronoi": {"count": 2}, "orientations": tmp_path / name})
            turns = case.phases[0].grains.rotations
            assert np.allclose(turns @ turns.swapaxes(1, 2), np.eye(3))


@pytest.mark.parametrize("d", [2, 3])
def test_each_label_gets_its_own_crystal_and_a_pore_needs_none(tmp_path, d):
    np.save(tmp_path / "a.npy", np.array([7, 0, 300])[np.indices((18,) * d)[0] // 6])
    (tmp_path / "a.csv").write_text("label,phi1,Phi,phi2\n300,45,0,0\n7,0,0,0\n")
    pore = {"material": "void", "region": {"image": {"file": tmp_path / "a.npy", "value": 0}}}
    keys = {"image": tmp_path / "a.npy", "orientations": tmp_path / "a.csv"}
    grains = polycrystal(keys, d, {"pore": pore}).phases[0].grains
    left, right = grains.partition.label(np.array([[0.1] * d, [0.9] * d]))
    assert grains.names[[left, right]].tolist() == [7, 300]
    along_x = [grains.materials[grain].stiffness[0, 0, 0, 0] for grain in (left, right)]
    assert along_x == pytest.approx([168.3, (168.3 + 122.1) / 2 + 75.7])


def test_random_orientations_have_no_texture_and_follow_the_seed():
    first, again, other = (
        polycrystal({"voronoi": {"count": count}, "seed": seed}).phases[0].grains
        for count, seed in ((600, 0), (600, 0), (5, 1))
    )
    voigt_shear = (168.3 - 122.1 + 3 * 75.7) / 5
    shears = [material.stiffness[0, 1, 0, 1] for material in first.materials]
    assert np.mean(shears) == pytest.approx(voigt_shear, rel=0.03)
    assert np.array_equal(first.rotations, again.rotations)
    assert not np.allclose(first.partition.seeds[:5], other.partition.seeds)
    # SplitMix64's first output from the seed 0, as its authors' code gives it.
    assert first.partition.seeds[0, 0] == (0xE220A8397B1DCDAF >> 11) / 2**53


@pytest.mark.parametrize(
    ("grains", "keys", "cause"),
    [
        ({}, {}, "needs either image or voronoi"),
        ({"voronoi": {"count": 10**6}}, {}, "past the limit of 20000 grains"),
        ({"voronoi": {"count": 2}}, {"orientation": 30}, "cannot be combined with grains"),
        ({"voronoi": {"count": 2}}, {"material": "void"}, "a void has no material"),
    ],
)
def test_grains_that_make_no_sense_are_refused(grains, keys, cause):
    with pytest.raises(InputError, match=cause):
        polycrystal(grains, **keys)
