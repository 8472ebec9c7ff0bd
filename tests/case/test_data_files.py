"""Particle tables and STL surfaces."""

import numpy as np
import pytest
import trimesh

from lsfem_dolfinx.case.readers.particles import read_particles
from lsfem_dolfinx.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "x,y,radius\n0.25,0.5,0.125\n-1,2e1,3\n",
        "Fibres à 20 °C;;\r\n\r\nX;Y;Radius\r\n0,25;0,5;0,125\r\n;;\r\n-1;2,0E+01;3\r\n\r\n",
        "sep=;\nid;r;y;x;note\n1;0.125;0.5;0.25;a, b\n2;3;20;-1\n",
        '"x","y","radius"\n"0,25","0,5","0,125"\n"-1","20","3"',
        ",x,y,z,diameter\n0,0.25,0.5,0,0.25\n1,-1,20,0,6\n",
        "x (µm)\ty (µm)\tradius (µm)\n0.25\t0.5\t0.125\n-1\t20\t3\n",
        "# x y r\n  0.25   0.5  0.125\n# more\n -1 20 3\n",
        "Columns: x, y and more\nx, y, radius,\n.25, .5, .125,\n-1, +20, 3.,\n",
        "0.25,0.5,0.125\n-1,20,3\n",
        "x,y,radius\nmm,mm,mm\n0.25,0.5,0.125\n#0,0,1\n-1,20,3\n",
    ],
)
def test_tables_as_they_are_saved_give_the_same_particles(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    centers, _, radii = read_particles(tmp_path / "p.csv", 2)
    assert centers.tolist() == [[0.25, 0.5], [-1, 20]] and radii.tolist() == [0.125, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,radius\n0,5,0,5,0,1\n", "line 2: 6 values for 3 columns"),
        ("x,y,radius\n1,,1\n1,1,0\n1,nan,1", "line 2: y is missing; line 3: .*positive; line 4"),
        ("x;y;radius\n1,234;0.5;1\n", "one decimal mark"),
        ("x\ty\tradius\n1,234\t5\t1\n", "ambiguous"),
        ("x;y;radius\n1.234;5;1\n", "ambiguous"),
        ("x,y,radius\n#DIV/0!,1,1\n#N/A,1,1\n###,1,1\n1,1,1", "line 2: x .*line 3: x .*line 4"),
        ("x,y,radius\nmm,mm,µm\n1,1,1\n", "different units"),
        ("x,y,size\n1,1,1\n", "radius is missing"),
        ("a,b,c\n1,1,1\n", "no header row"),
        ("x,y,r,radius\n1,1,1,2\n", "two columns"),
        ("x (mm),y (mm),r (um)\n1,1,1\n", "different units"),
        ("x,y,z,radius\n1,1,1,1\n1,1,2,1\n", "the case is 2D"),
        ("x,y,radius\n", "no particles"),
    ],
)
def test_ambiguous_tables_are_refused_by_line(region, tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=rf"region\.particles: p\.csv: .*{cause}"):
        region({"particles": tmp_path / "p.csv"})


@pytest.mark.parametrize("d", [2, 3])
def test_particles_wrap_around_a_periodic_box_only(region, tmp_path, d):
    rng = np.random.default_rng(0)
    centers = np.vstack([np.full(d, 0.05), rng.uniform(-2, 3, (3, d))])
    header = ",".join([*"xyz"[:d], "radius"])
    np.savetxt(tmp_path / "p.csv", np.c_[centers, [0.3] * 4], delimiter=",", header=header)
    points = rng.random((3000, d))
    apart = points[:, None] - centers
    for study, offsets in (("periodic", apart - np.rint(apart)), ("displacement", apart)):
        built = region({"particles": tmp_path / "p.csv"}, d, homogenize=study)
        assert ((built.value(points) < 0) == (np.linalg.norm(offsets, axis=2) < 0.3).any(1)).all()


def cube(faces=slice(None)):
    box = trimesh.creation.box(bounds=[[0.25] * 3, [0.75] * 3])
    return trimesh.Trimesh(box.vertices, box.faces[faces], process=False)


def rounded_apart():
    corners = cube().triangles.reshape(-1, 3) + np.random.default_rng(0).normal(0, 2e-8, (36, 3))
    return trimesh.Trimesh(corners, np.arange(36).reshape(-1, 3), process=False)


@pytest.mark.parametrize(
    "content",
    [
        lambda: cube().export(file_type="stl"),
        lambda: b"solid" + cube().export(file_type="stl")[5:] + b"\r\n",
        lambda: cube().export(file_type="stl_ascii").encode(),
        lambda: cube().export(file_type="stl_ascii").upper().replace("\n", "\r\n").encode("utf-16"),
        lambda: cube().export(file_type="stl_ascii").replace("solid", "solid vertex é").encode(),
        lambda: rounded_apart().export(file_type="stl_ascii").encode(),
    ],
    ids=["binary", "binary-named-solid", "ascii", "windows", "keyword-in-name", "rounded"],
)
def test_stl_files_of_a_cube_enclose_it(region, tmp_path, content):
    (tmp_path / "a.stl").write_bytes(content())
    points = np.random.default_rng(0).random((200, 3))
    inside = region({"stl": tmp_path / "a.stl"}, 3).value(points) < 0
    assert (inside == (np.abs(points - 0.5).max(axis=1) < 0.25)).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: cube(slice(1, None)).export(file_type="stl"), "not a closed surface: 3 edges"),
        (lambda: cube().export(file_type="stl")[:-60], "cut short"),
        (lambda: b"solid a\nendsolid a\n", "no triangles"),
    ],
)
def test_broken_stl_files_are_refused(region, tmp_path, content, cause):
    (tmp_path / "a.stl").write_bytes(content())
    with pytest.raises(InputError, match=rf"region\.stl: a\.stl .*{cause}"):
        region({"stl": tmp_path / "a.stl"}, 3)
