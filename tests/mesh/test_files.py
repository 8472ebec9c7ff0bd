import codecs
import shutil

from mpi4py import MPI

import dolfinx
import gmsh
import meshio
import numpy as np
import pytest
from mesh_checks import boundary_points, check_mesh, fingerprint, measure

from lsfem_dolfinx.case.model import Domain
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


def save_msh(folder, script, version=4.1, binary=False, parts=1):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(write(folder / "source.geo", script)))
        gmsh.model.mesh.generate(3)
        if parts > 1:
            gmsh.model.mesh.partition(parts)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(folder / "mesh.msh"))
    finally:
        gmsh.finalize()
    return folder / "mesh.msh"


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
        ("a.msh", "", r"\$MeshFormat"),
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
