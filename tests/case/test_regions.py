"""Regions from keys and from level-set expressions, and the domain's mesh file."""

import meshio
import numpy as np
import pytest

from lsfem_dolfinx import geometry
from lsfem_dolfinx.case import load_case
from lsfem_dolfinx.errors import InputError

DISC = {"circle": {"center": [0.5, 0.5], "radius": 0.3}}
LEFT = {"half_space": {"point": [0.5, 0], "normal": [2, 0]}}


def in_disc(x, y):
    return np.hypot(x - 0.5, y - 0.5) < 0.3


@pytest.mark.parametrize(
    ("d", "description", "inside"),
    [
        (2, DISC, in_disc),
        (2, {"union": [DISC, LEFT]}, lambda x, y: in_disc(x, y) | (x < 0.5)),
        (2, {"intersection": [DISC, LEFT]}, lambda x, y: in_disc(x, y) & (x < 0.5)),
        (2, {"difference": [DISC, {"union": [LEFT]}]}, lambda x, y: in_disc(x, y) & (x > 0.5)),
        (2, {"box": [[0.7, -1], [0.2, 0.4]]}, lambda x, y: (x > 0.2) & (x < 0.7) & (y < 0.4)),
        (2, {"polygon": [[0, 0], [0, 1], [1, 0]]}, lambda x, y: x + y < 1),
        (
            2,
            {"ellipse": {"center": [0, 0], "radii": [1, 0.5], "rotation": 45}},
            lambda x, y: (x + y) ** 2 / 2 + 2 * (x - y) ** 2 < 1,
        ),
        (
            3,
            {"ellipsoid": {"center": [0, 0, 0], "radii": [1, 0.5, 2], "rotation": [90, 0, 90]}},
            lambda x, y, z: x**2 / 4 + y**2 + 4 * z**2 < 1,
        ),
        (
            3,
            {"cylinder": {"point": [0.5, 0.5, 9], "axis": [0, 0, 2], "radius": 0.3}},
            lambda x, y, z: in_disc(x, y),
        ),
    ],
)
def test_shapes_cover_what_their_keys_say(region, d, description, inside):
    points = np.random.default_rng(0).random((500, d))
    assert ((region(description, d).value(points) < 0) == inside(*points.T)).all()


@pytest.mark.parametrize(
    ("text", "kind", "inside"),
    [
        ("(2*x - y)/4 - 0.1", geometry.HalfSpace, lambda x, y: 2 * x - y < 0.4),
        ("abs(x - 0.5) - 0.1", geometry.Intersection, lambda x, y: abs(x - 0.5) < 0.1),
        ("0.1 - abs(x^2 - y)", geometry.Union, lambda x, y: abs(x**2 - y) > 0.1),
        ("-2*max(x, y, 0.1) + 1", geometry.Union, lambda x, y: (x > 0.5) | (y > 0.5)),
        ("abs(x-.5) + abs(y) - .4", geometry.Intersection, lambda x, y: abs(x - 0.5) + y < 0.4),
        (
            "min(x - .2, max(y, x) - .6)",
            geometry.Union,
            lambda x, y: (x < 0.2) | (x < 0.6) & (y < 0.6),
        ),
        ("where(.2 < x < .4, -1, 1)", geometry.Intersection, lambda x, y: abs(x - 0.3) < 0.1),
        ("where(x < y, 1, -1)", geometry.HalfSpace, lambda x, y: x > y),
        ("abs(x - .5)^3 - y", geometry.LevelSet, lambda x, y: abs(x - 0.5) ** 3 < y),
        ("x - x", geometry.LevelSet, lambda x, y: x < 0),
    ],
)
def test_level_sets_are_split_at_their_kinks(region, text, kind, inside):
    built = region({"levelset": text})
    points = np.random.default_rng(0).random((500, 2))
    assert isinstance(built, kind)
    assert ((built.value(points) < 0) == inside(*points.T)).all()


def test_a_level_set_bears_a_singular_gradient_but_not_an_undefined_value(region):
    cone = region({"levelset": "sqrt(x^2 + y^2) - 1"})
    assert cone.gradient(np.array([[0.0, 0], [3, 4]])) == pytest.approx(
        np.array([[0, 0], [0.6, 0.8]])
    )
    assert cone.bounds(np.zeros((1, 2)), np.array([[3.0, 4]])) == (-1, 4)
    with pytest.raises(InputError, match=r"phases\.inclusion\.region\.levelset is not a number"):
        region({"levelset": "log(x) - y"}).value(-np.ones((1, 2)))


@pytest.mark.parametrize(
    ("description", "expected"),
    [
        ({"union": [DISC, {"half_space": {"point": [0, 0], "normal": [0, 0]}}]}, r"union\[1\]\.h"),
        ({"polygon": [[0, 0], [1, 1]]}, "region.polygon: "),
        ({"cylinder": {"point": [0, 0], "axis": [0, 1], "radius": 1}}, "is a 3D shape"),
        ({"ellipse": {"center": [0, 0], "radii": [1, 2], "rotation": [1, 2]}}, "one angle"),
        ({"union": []}, "at least one"),
        ({}, "needs one of circle"),
        ("circle", "must be a mapping"),
    ],
)
def test_impossible_shapes_are_refused_by_key(region, description, expected):
    with pytest.raises(InputError, match=expected):
        region(description)


def on_mesh(path, **phases):
    material = {"material": {"E": 1, "nu": 0}}
    others = {name: material | {"region": shape} for name, shape in phases.items()}
    phases = {"a": material, **others}
    return load_case({"domain": {"mesh": path}, "phases": phases, "boundary": {7: {}, "Top": {}}})


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh22", "binary": False}),
        ("a.msh", {"file_format": "gmsh", "binary": True}),
        ("a.xdmf", {"data_format": "XML"}),
        ("a.xdmf", {"data_format": "HDF"}),
    ],
)
def test_a_mesh_file_gives_the_dimension_and_an_images_box(tmp_path, d, name, options):
    points = np.vstack([np.zeros(3), 2 * np.eye(3)])[: d + 1] + 1
    cells = {"triangle" if d == 2 else "tetra": [list(range(d + 1))]}
    meshio.write(tmp_path / name, meshio.Mesh(points, cells), **options)
    np.save(tmp_path / "half.npy", np.indices((8,) * d)[0] < 4)
    case = on_mesh(tmp_path / name, b={"image": {"file": tmp_path / "half.npy", "value": 1}})
    assert case.dimension == d and list(case.boundary) == ["7", "Top"]
    assert (case.regions[0].value(np.full((2, d), [[1.9], [2.1]])) < 0).tolist() == [True, False]


@pytest.mark.parametrize(("name", "cause"), [("a.msh", "cannot read"), ("a.obj", "must be a mesh")])
def test_a_file_that_is_no_mesh_is_refused(tmp_path, name, cause):
    (tmp_path / name).write_text("hello")
    with pytest.raises(InputError, match=rf"domain\.mesh: .*{cause}"):
        on_mesh(tmp_path / name)
