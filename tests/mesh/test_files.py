import codecs
import contextlib
import random
import re
import shutil

from mpi4py import MPI

import dolfinx
import gmsh
import meshio
import numpy as np
import pytest
import pyvista
from mesh_checks import boundary_points, check_mesh, fingerprint, measure

from lsfem_dolfinx.case.model import Domain
from lsfem_dolfinx.case.readers.meshes import mesh_box, read_mesh
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.mesh import build_background, estimate_cells

PLATE = """
Point(1) = {0, 0, 0, 0.5}; Point(2) = {2, 0, 0, 0.5}; Point(3) = {2, 1, 0, 0.5};
Point(4) = {0, 1, 0, 0.5}; Point(5) = {1, 0.3, 0, 0.5}; Point(6) = {1, 0.7, 0, 0.5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Line(5) = {5, 6};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Curve{5} In Surface{1};
Point(9) = {7, 7, 7}; Physical Point("stray", 20) = {9};
Physical Curve("côté gauche", 7) = {4}; Physical Curve("ends", 8) = {2, -4};
Physical Curve(9) = {1}; Physical Curve("inner", 10) = {5};
Physical Surface("plate", 7) = {1}; Physical Surface("again", 12) = {1};
"""
BRICK = """
Point(1) = {0, 0, 0, 0.5}; Extrude {2, 0, 0} {Point{1}; %s}
s[] = Extrude {0, 1, 0} {Curve{1}; %s}; v[] = Extrude {0, 0, 1} {Surface{s[1]}; %s};
Physical Surface("top") = {v[0]}; Physical Surface("skin") = Boundary{Volume{v[1]};};
Physical Volume("brick") = {v[1]};
"""
LAYERS = "Layers{3}; Recombine;"
SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]


def read(path, dimension=2, **options):
    return build_background(Domain(mesh=path), dimension, MPI.COMM_SELF, **options)


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_msh(folder, script, version=4.1, binary=False, parts=1, name="mesh.msh"):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(write(folder / "source.geo", script)))
        gmsh.model.mesh.generate(3)
        if parts > 1:
            gmsh.model.mesh.partition(parts)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(folder / name))
    finally:
        gmsh.finalize()
    return folder / name


def save_xdmf(path, points, cells, tags=None, **options):
    cells = [(kind, np.array(nodes)) for kind, nodes in cells]
    meshio.write(path, meshio.Mesh(np.array(points, float), cells, cell_data=tags), **options)
    return path


def check_plate(background):
    check_mesh(background, volume=2, surface=6)
    assert background.boundary_names == ("côté gauche", "ends", "9")
    for name, length in {"côté gauche": 1, "7": 1, "ends": 2, "8": 2, "9": 2}.items():
        assert measure(boundary_points(background, name)) == pytest.approx(length)
    assert (boundary_points(background, "7")[..., 0] == 0).all()


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_overlapping_groups_and_unused_nodes_in_each_format(tmp_path, version, binary):
    check_plate(read(save_msh(tmp_path, PLATE, version, binary)))


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_partitioned_file_is_read_whole(tmp_path, version):
    check_plate(read(save_msh(tmp_path, PLATE, version, parts=3)))


@pytest.mark.parametrize("extra", ["", "Recombine Surface{1};", "Mesh.ElementOrder = 2; Mesh 2;"])
def test_a_script_is_meshed_and_its_elements_converted(tmp_path, extra):
    check_plate(read(write(tmp_path / "plate.geo", PLATE + extra)))


@pytest.mark.parametrize(
    "script",
    [
        BRICK % ("", "", "") + "Mesh.ElementOrder = 2;",
        BRICK % (LAYERS, LAYERS, LAYERS) + "Mesh.ElementOrder = 2;",
        BRICK % ("", "", LAYERS),
        BRICK % (LAYERS, LAYERS, ""),
    ],
    ids=["curved tetrahedra", "hexahedra", "prisms", "pyramids"],
)
def test_solids_of_any_shape_become_conforming_tetrahedra(tmp_path, script):
    background = read(save_msh(tmp_path, script), 3)
    check_mesh(background, volume=2, surface=10)
    assert measure(boundary_points(background, "top")) == pytest.approx(2)
    assert measure(boundary_points(background, "skin")) == pytest.approx(10)


def test_a_level_refines_a_file_uniformly(tmp_path):
    path = save_msh(tmp_path, PLATE)
    fine = read(path, level=2)
    check_plate(fine)
    assert len(fine.vertices) == 16 * len(read(path).vertices)
    assert estimate_cells(Domain(mesh=path), 2) is None


def test_wrong_names_are_explained(tmp_path):
    background = read(save_msh(tmp_path, PLATE))
    with pytest.raises(InputError, match=r"boundary\.left: .*côté gauche \(7\), ends \(8\), 9$"):
        background.boundary_faces("left")
    for name in ("inner", "plate", "12"):
        with pytest.raises(InputError, match="no facet on the outer boundary"):
            background.boundary_faces(name)
    assert len(background.boundary_faces("co\u0302te\u0301 gauche")[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("suffix", [".geo", ".msh"])
def test_files_as_windows_editors_save_them(tmp_path, encoding, suffix):
    text = PLATE if suffix == ".geo" else save_msh(tmp_path, PLATE).read_text("utf-8")
    path = tmp_path / "données d'essai" / f"ma pièce{suffix.upper()}"
    path.parent.mkdir()
    check_plate(read(write(path, text.replace("\n", "\r\n").encode(encoding))))


def test_format_2_keeps_groups_apart_that_share_an_entity(tmp_path):
    cells = [("line", np.array([[0, 1], [1, 2]])), ("triangle", np.array([[0, 1, 2], [0, 2, 3]]))]
    tags = {"gmsh:physical": [[1, 2], [0, 0]], "gmsh:geometrical": [[0, 0], [0, 0]]}
    mesh = meshio.Mesh(np.array(SQUARE, float), cells, cell_data=tags)
    meshio.write(tmp_path / "a.msh", mesh, file_format="gmsh22")
    background = read(tmp_path / "a.msh")
    assert (boundary_points(background, "1")[..., 1] == 0).all()
    assert (boundary_points(background, "2")[..., 0] == 1).all()


def test_a_script_gives_what_gmsh_would_save(tmp_path):
    script = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 1};
    Rectangle(2) = {5, 0, 0, 1, 1}; Physical Surface(1) = {1}; Mesh.ScalingFactor = 1e-3;"""
    check_mesh(read(write(tmp_path / "a.geo", script)), volume=2e-6, surface=6e-3)


@pytest.mark.parametrize("encoding", ["HDF5", "ASCII"])
@pytest.mark.parametrize("kind", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_xdmf_from_dolfinx_with_facet_tags(tmp_path, encoding, kind):
    comm, cell_type = MPI.COMM_SELF, getattr(dolfinx.mesh.CellType, kind)
    dimension = 3 if kind.endswith("hedron") else 2
    create = dolfinx.mesh.create_unit_cube if dimension == 3 else dolfinx.mesh.create_unit_square
    mesh = create(comm, *[2] * dimension, cell_type)
    mesh.topology.create_connectivity(dimension - 1, dimension)
    facets = dolfinx.mesh.locate_entities_boundary(mesh, dimension - 1, lambda x: x[1] == 1)
    storage = getattr(dolfinx.io.XDMFFile.Encoding, encoding)
    with dolfinx.io.XDMFFile(comm, tmp_path / "a.xdmf", "w", storage) as file:
        file.write_mesh(mesh)
        file.write_meshtags(dolfinx.mesh.meshtags(mesh, dimension - 1, facets, 5), mesh.geometry)
    background = read(tmp_path / "a.xdmf", dimension)
    check_mesh(background, volume=1, surface=2 * dimension)
    assert (boundary_points(background, "5")[..., 1] == 1).all()
    assert measure(boundary_points(background, "5")) == pytest.approx(1)


def test_xdmf_from_meshio_with_mixed_elements_or_a_facet_file(tmp_path):
    points = [*SQUARE, [2, 0, 0], [2, 1, 0], [9, 9, 9]]
    lines = ("line", [[0, 3], [4, 5], [0, 1]])
    cells = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 5], [1, 5, 2]])]
    tags = {"gmsh:geometrical": [[1], [1, 1], [1, 2, 3]], "gmsh:physical": [[1], [1, 1], [3, 4, 4]]}
    mixed = save_xdmf(tmp_path / "mixed.xdmf", points, [*cells, lines], tags)
    save_xdmf(tmp_path / "pair_facets.xdmf", points, [lines], {"tags": [[3, 4, 4]]})
    for path in (mixed, save_xdmf(tmp_path / "pair.xdmf", points, cells)):
        background = read(path)
        check_mesh(background, volume=2, surface=6)
        assert [measure(boundary_points(background, name)) for name in "34"] == [1, 2]


def test_xdmf_in_utf_16_whose_tags_refer_to_the_geometry(tmp_path):
    text = """<?xml version="1.0" encoding="UTF-16"?><Xdmf><Domain>
    <Grid><Topology TopologyType="Triangle"><DataItem>0 1 2</DataItem></Topology>
      <Geometry GeometryType="XY"><DataItem>0 0 4 0 0 3</DataItem></Geometry></Grid>
    <Grid><Topology TopologyType="PolyLine"><DataItem>2 1</DataItem></Topology>
      <Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>
      <Attribute Center="Cell"><DataItem>6</DataItem></Attribute></Grid></Domain></Xdmf>"""
    background = read(write(tmp_path / "a.xdmf", codecs.BOM_UTF16_BE + text.encode("utf-16-be")))
    assert measure(boundary_points(background, "6")) == pytest.approx(5)


def test_xdmf_and_its_data_can_be_moved_but_not_parted(tmp_path):
    path = save_xdmf(tmp_path / "pièce 1.xdmf", SQUARE, [("quad", [[0, 1, 2, 3]])])
    before = fingerprint(read(path))
    (tmp_path / "là").mkdir()
    shutil.move(path, moved := tmp_path / "là" / path.name)
    with pytest.raises(InputError, match=r"pièce 1\.h5 is missing"):
        read(moved)
    shutil.move(path.with_suffix(".h5"), moved.with_suffix(".h5"))
    assert fingerprint(read(moved)) == before


@pytest.mark.parametrize(
    ("points", "triangles", "message"),
    [
        ([*SQUARE, [2, 0, 0]], [[0, 1, 2], [0, 1, 4]], r"degenerate.*\(1, 0\)"),
        (SQUARE, [[0, 1, 2], [0, 1, 3]], "overlap"),
        (SQUARE, [[0, 1, 7]], "a node that the file does not have"),
        ([*SQUARE[:3], [0, 1, 1]], [[0, 1, 2], [0, 2, 3]], "xy plane"),
        ([*SQUARE[:3], [0, np.nan, 0]], [[0, 1, 2], [0, 2, 3]], "finite"),
        (SQUARE + SQUARE, [[0, 1, 2], [4, 6, 7]], "touch without sharing"),
    ],
)
def test_unsound_meshes_are_refused(tmp_path, points, triangles, message):
    with pytest.raises(InputError, match=rf"^domain\.mesh: a\.xdmf: .*{message}"):
        read(save_xdmf(tmp_path / "a.xdmf", points, [("triangle", triangles)]))


def test_a_slit_stays_open(tmp_path):
    points = [*SQUARE, [0.5, 0.5, 0], [0, 0, 0]]
    triangles = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 5, 4]]
    background = read(save_xdmf(tmp_path / "a.xdmf", points, [("triangle", triangles)]))
    check_mesh(background, volume=1, surface=4 + np.sqrt(2))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.vtk", "", "must end in"),
        ("a.msh", "", "is empty"),
        ("a.msh", PLATE, r"\$MeshFormat"),
        ("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0", "cut short"),
        (
            "a.msh",
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\nx\n$EndElements",
            "gmsh failed",
        ),
        ("a.geo", "Point(1) = {0, 0, 0};", "no 2D or 3D cells"),
        ("a.geo", PLATE + "\nLine(77) = {1, missing};", "line 11.*missing"),
        ("a.geo", "General.AbortOnError = 0;" + PLATE + "Line(77) = {1, missing};", "gmsh failed"),
        ("a.geo", BRICK % ("", "", ""), "is 3D, but the case is 2D"),
        ("a.xdmf", "<Xdmf><Domain>", "not a readable XDMF"),
        ("a.xdmf", "<Xdmf/>", "no Grid"),
    ],
)
def test_wrong_and_damaged_files_are_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / name, content))


def test_a_missing_file_and_a_periodic_one_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "a.msh")
    with pytest.raises(InputError, match=r"domain\.box"):
        read(write(tmp_path / "a.geo", PLATE), periodic=True)


def test_option_files_are_neither_run_nor_written(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("GMSH_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for name in ("a.geo.opt", ".gmshrc", ".gmsh-options"):
        write(tmp_path / name, f'Printf("ran") > "{tmp_path / "ran.txt"}";\n')
    path = write(tmp_path / "a.geo", PLATE)
    before = sorted(tmp_path.iterdir())
    check_plate(read(path))
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("extra", "parts"), [("Mesh.SaveAll = 1;", 1), ("Mesh.SaveParametric = 1;", 1), ("", 3)]
)
def test_the_box_of_a_file_is_that_of_its_cells(tmp_path, extra, parts):
    assert mesh_box(save_msh(tmp_path, PLATE + extra, parts=parts)).tolist() == [[0, 0], [2, 1]]


def test_a_script_has_a_box_too(tmp_path):
    box = mesh_box(write(tmp_path / "a.geo", BRICK % ("", "", "")))
    assert box.tolist() == [[0, 0, 0], [2, 1, 1]]


def test_any_mesh_has_the_sides_of_its_bounding_box(tmp_path):
    plain = read(save_xdmf(tmp_path / "a.xdmf", SQUARE, [("triangle", [[0, 1, 2]])]), level=1)
    assert plain.boundary_names == ("xmax", "ymin")
    assert measure(boundary_points(plain, "XMax")) == 1
    with pytest.raises(InputError, match=r"no facet on the outer boundary.*it has xmax, ymin"):
        plain.boundary_faces("xmin")
    named = read(save_msh(tmp_path, PLATE + 'Physical Curve("ymax") = {2};'))
    assert (boundary_points(named, "xmin")[..., 0] == 0).all()
    assert (boundary_points(named, "ymax")[..., 0] == 2).all()


@pytest.mark.parametrize(
    ("script", "d", "volume", "surface"),
    [
        (
            """Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 1, 0};
            Point(4) = {0, 1, 0};
            Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
            Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
            Transfinite Curve{1, -3} = 6 Using Progression 1.3; Transfinite Line{2, 4} = 4;
            Transfinite Surface{1}; Recombine Surface{1};""",
            2, 2, 6,
        ),
        (
            """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 1, 1};
            Transfinite Curve{:} = 4; Transfinite Surface{:}; Transfinite Volume{1};""",
            3, 2, 10,
        ),
        (
            """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 1, 1}; Transfinite Curve{:} = 4;
            Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{1};""",
            3, 2, 10,
        ),
    ],
    ids=["quadrilaterals", "tetrahedra", "hexahedra"],
)  # fmt: skip
def test_transfinite_scripts(tmp_path, script, d, volume, surface):
    check_mesh(read(write(tmp_path / "a.geo", script), d), volume, surface)


# gmsh's tetrahedra in these two cubes match neither each other nor the surfaces' triangles.
CUBES = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1};
Rotate {{0, 0, 1}, {1.5, 0.5, 0.5}, Pi} {Volume{2};} Coherence;
Transfinite Curve{:} = 3; Transfinite Surface{:} Alternate; Transfinite Volume{:};
Physical Surface("skin") = CombinedBoundary{Volume{:};}; Physical Volume(1) = Volume{:};
"""


def test_transfinite_tetrahedra_leave_no_crack_and_no_gap_in_a_group(tmp_path):
    background = read(write(tmp_path / "a.geo", CUBES), 3)
    check_mesh(background, volume=2, surface=10)
    assert measure(boundary_points(background, "skin")) == pytest.approx(10)
    with pytest.raises(InputError, match=r"different diagonals.*near \(1, "):
        read(save_msh(tmp_path, CUBES), 3)


def test_facets_that_are_no_faces_are_reported(tmp_path):
    cells = [("line", np.array([[0, 1], [1, 3]])), ("triangle", np.array([[0, 1, 2], [0, 2, 3]]))]
    mesh = meshio.Mesh(np.array(SQUARE, float), cells, cell_data={"tag": [[5, 5], [0, 0]]})
    meshio.write(tmp_path / "a.vtu", mesh)
    assert "1 facets of '5' are no faces" in read(tmp_path / "a.vtu").warnings[0]


def test_thin_warped_hexahedra_are_split_at_their_centres(tmp_path):
    grid = pyvista.ImageData(dimensions=(3, 3, 3), spacing=(1, 1, 0.01)).cast_to_structured_grid()
    grid.points[:, 2] += grid.points[:, 0] * grid.points[:, 1]
    cells = grid.cast_to_unstructured_grid().cell_connectivity.reshape(-1, 8)
    number = np.random.default_rng(0).permutation(27)  # so that the faces' diagonals cross
    mesh = meshio.Mesh(np.array(grid.points)[number.argsort()], [("hexahedron", number[cells])])
    meshio.write(tmp_path / "a.vtu", mesh)
    background = read(tmp_path / "a.vtu", 3)
    assert background.volumes.sum() == pytest.approx(4 * 0.02)
    assert (background.neighbour < 0).sum() == 6 * 4 * 4
    assert "split at their centres" in background.warnings[0]


# A unit square or cube on which one side is the parabola y = 1 + x (1 - x): it adds a sixth.
BULGED = {
    "triangle6": ("triangle", 2), "quad8": ("quadrilateral", 2), "quad9": ("quadrilateral", 2),
    "tetra10": ("tetrahedron", 3), "hexahedron20": ("hexahedron", 3),
}  # fmt: skip
ABAQUS_TYPES = {
    "triangle6": "CPE6M",
    "quad8": "CPS8R",
    "tetra10": "C3D10",
    "hexahedron20": "C3D20R",
}


def second_order_box(kind):
    """Points and cells in VTK's order."""
    shape, d = BULGED[kind]
    create = dolfinx.mesh.create_unit_cube if d == 3 else dolfinx.mesh.create_unit_square
    mesh = create(MPI.COMM_SELF, *[1] * d, getattr(dolfinx.mesh.CellType, shape))
    corners = mesh.geometry.x[mesh.geometry.dofmaps[0]]
    edges = {
        "triangle": "01 12 20", "quadrilateral": "01 12 23 30 02",
        "tetrahedron": "01 12 20 03 13 23", "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
    }[shape].split()  # fmt: skip
    if shape in ("quadrilateral", "hexahedron"):
        corners = corners[:, [0, 1, 3, 2, 4, 5, 7, 6][: 2**d]]
    middles = corners[:, [list(map(int, edge)) for edge in edges]].mean(axis=2)
    count = int("".join(filter(str.isdigit, kind)))
    nodes = np.concatenate([corners, middles], axis=1)[:, :count]
    points, cells = np.unique(nodes.reshape(-1, 3), axis=0, return_inverse=True)
    points[:, 1] += (points[:, 1] == 1) * points[:, 0] * (1 - points[:, 0])
    return points, cells.reshape(-1, count)


@pytest.mark.parametrize(
    ("kind", "suffix"),
    [(kind, suffix) for kind in BULGED for suffix in (".xdmf", ".vtu")]
    + [(kind, ".inp") for kind in ABAQUS_TYPES]
    + [("triangle6", ".msh"), ("tetra10", ".msh"), ("hexahedron20", ".msh")],
)
def test_straightening_tells_the_volume_that_it_loses(tmp_path, kind, suffix):
    (points, cells), path = second_order_box(kind), tmp_path / f"a{suffix}"
    if suffix == ".inp":
        rows = [
            [", ".join(map(str, [n, *row])) for n, row in enumerate(table.tolist(), 1)]
            for table in (points, cells + 1)
        ]
        write(
            path, "\n".join(["*Node", *rows[0], f"*Element, type={ABAQUS_TYPES[kind]}", *rows[1]])
        )
    else:
        meshio.write(
            path, meshio.Mesh(points, [(kind, cells)]), "gmsh" if suffix == ".msh" else None
        )
    (warning,) = read(path, BULGED[kind][1]).warnings
    assert f"a{suffix}: its curved elements are made straight, which loses 14% of the" in warning


def test_straight_elements_of_second_order_lose_nothing(tmp_path):
    assert not read(save_msh(tmp_path, PLATE + "Mesh.ElementOrder = 2;")).warnings


@pytest.mark.parametrize("script", [BRICK % ("", "", LAYERS), BRICK % (LAYERS, LAYERS, "")])
def test_abaqus_and_vtk_files_as_gmsh_exports_them(tmp_path, script):
    options = "Mesh.SaveGroupsOfNodes = 1;"
    inp = read(save_msh(tmp_path, script + options, name="a.inp"), 3)
    pyvista.read(save_msh(tmp_path, script, name="a.vtk")).save(tmp_path / "a.vtu")
    for background, skin in ((inp, "skin"), (read(tmp_path / "a.vtu", 3), "zmin")):
        check_mesh(background, volume=2, surface=10)
        assert measure(boundary_points(background, skin)) == pytest.approx(
            10 if skin == "skin" else 2
        )


def test_a_vtu_has_the_tags_of_its_facets(tmp_path):
    cells = [("line", np.array([[0, 1], [1, 2]])), ("quad", np.array([[0, 1, 2, 3]]))]
    tags = {"gmsh:geometrical": [[9, 9], [9]], "gmsh:physical": [[1, 2], [3]]}
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(np.array(SQUARE, float), cells, cell_data=tags))
    background = read(tmp_path / "a.vtu")
    assert background.boundary_names == ("1", "2")
    assert (boundary_points(background, "2")[..., 0] == 1).all()


# Two bricks along x, which the instance turns to lie along y, from (10, 0, 0) to (9, 2, 1).
ASSEMBLY = """*Heading
** Job name: pièce
*Part, name=Bar
*Node
 1, 0., 0., 0.
 2, 1., 0., 0.
 3, 2.D0, 0., 0.
 4, 0., 1.
 5, 1., 1., 0.
 6, 2., 1., 0.
*Include, input=top.inc
*Element, type=C3D8R,
 elset=All
7, 1, 2, 5, 4, 11, 12,
 15, 14
9, 2, 3, 6, 5, 12, 13, 16, 15
*Nset, nset=Top, generate
 11, 16, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Bar-1, part=Bar
 10., 0., 0.
 10., 0., 0., 10., 0., 1., 90.
*End Instance
*Node
 1, 50., 50., 50.
*Nset, nset="Root and floor", instance=Bar-1
 1, 4, 11, 14, 2, 3, 5, 6,
*Elset, elset=_Tip_S4, internal, instance=Bar-1
 9,
*Surface, type=ELEMENT, name=Tip
_Tip_S4, S4
*Surface, name=Side
Bar-1.All, S3
*End Assembly
*Boundary
Top, ENCASTRE
"""
TOP_NODES = "".join(f"{11 + n}, {n % 3}, {n // 3}, 1\n" for n in range(6))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_an_abaqus_assembly_with_its_sets_and_surfaces(tmp_path, encoding):
    write(tmp_path / "top.inc", TOP_NODES)
    background = read(write(tmp_path / "a.inp", ASSEMBLY.replace("\n", "\r\n").encode(encoding)), 3)
    check_mesh(background, volume=2, surface=10)
    assert np.allclose(background.bounds, [[9, 0, 0], [10, 2, 1]])
    areas = {name: measure(boundary_points(background, name)) for name in background.boundary_names}
    assert areas == pytest.approx({"Top": 2, "Root and floor": 3, "Tip": 1, "Side": 2})
    assert np.allclose(boundary_points(background, "TIP")[..., 1], 2)
    assert np.allclose(boundary_points(background, "Side")[..., 0], 10)
    assert background.warnings == (
        "domain.mesh: a.inp: only its mesh and its sets are read, not *BOUNDARY",
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("16, 15\n", "16\n", r"line 12: \*ELEMENT: is cut short"),
        ("16, 15\n", "16, 77\n", "there is no node 77"),
        ("_Tip_S4, S4", "_Top_S4, S4", r"line 31: \*SURFACE: there is no ELSET _Top_S4"),
        ("*End Part", "*Ngen\n1, 3\n*End Part", r"\*NGEN: is not read"),
        ("top.inc", "a.inp", "past the limit of 200 included files"),
        ("top.inc", "tip.inc", "did you mean 'top.inc'"),
        ("C3D8R", "U1", r"no \*ELEMENT of a solid or plane type"),
    ],
)
def test_abaqus_files_that_cannot_be_read_whole_are_refused(tmp_path, old, new, cause):
    write(tmp_path / "top.inc", TOP_NODES)
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "a.inp", ASSEMBLY.replace(old, new)), 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.inp", "a.xdmf"])
def test_damage_to_a_file_that_we_parse_gives_a_mesh_or_an_input_error(tmp_path, name):
    write(tmp_path / "top.inc", TOP_NODES)
    write(tmp_path / "a.inp", ASSEMBLY)
    cells, tags = [("quad", [[0, 1, 2, 3]]), ("line", [[0, 1]])], {"tags": [[0], [5]]}
    save_xdmf(tmp_path / "a.xdmf", SQUARE, cells, tags, data_format="XML")
    rng, words = random.Random(0), re.split(r"(\W)", (tmp_path / name).read_text("utf-8"))
    pieces = ["", "0", "-1", "9" * 20, "nan", "1e999", "*", ",", "\n", "=", *words]
    read_whole = 0
    for _ in range(300):
        damaged = list(words)
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(len(words))] = rng.choice(rng.choice([pieces[:10], pieces]))
        with contextlib.suppress(InputError):
            read_whole += bool(read_mesh(write(tmp_path / name, "".join(damaged))))
    assert 0 < read_whole < 300
