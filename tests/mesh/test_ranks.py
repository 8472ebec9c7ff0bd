import json
from pathlib import Path

import meshio
import numpy as np
import pytest

WEDGE = """Point(1) = {0, 0, 0}; Point(2) = {4, 0, 0}; Point(3) = {0, 3, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1}; Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Physical Curve(5) = {2}; Physical Surface(1) = {1};"""


def test_meshes_and_errors_are_the_same_on_1_2_and_3_ranks(mpirun, tmp_path):
    (tmp_path / "wedge.geo").write_text(WEDGE)
    (tmp_path / "refused.geo").write_text(WEDGE + 'Save "a.msh";')
    points = np.array([[9.0, 9], [0, 0], [4, 0], [0, 3], [2, 0]])
    for name, triangles in {"one": [[1, 2, 3]], "flat": [[1, 2, 3], [1, 2, 4]]}.items():
        cells = [("triangle", np.array(triangles)), ("line", np.array([[2, 3]]))]
        tags = {"tags": [[0] * len(triangles), [5]]}
        meshio.write(tmp_path / f"{name}.xdmf", meshio.Mesh(points, cells, cell_data=tags))

    # A side of length 4 that sags by 0.75 adds 2 to the area of 6.
    points = np.array([[0, 0], [4, 0], [0, 3], [2, -0.75], [2, 1.5], [0, 1.5]])
    cells = [("triangle6", np.arange(6)[None]), ("line", np.array([[1, 2]]))]
    meshio.write(tmp_path / "curved.xdmf", meshio.Mesh(points, cells, cell_data={"t": [[0], [5]]}))
    nodes = "".join(f"{n}, {x}, {y}\n" for n, (x, y) in enumerate(points, 1))
    cards = "*Element, type=CPS6\n1, 1, 2, 3, 4, 5, 6\n*Surface, name=5\n1, S2\n"
    (tmp_path / "curved.inp").write_text(f"*Node\n{nodes}{cards}")

    results = []
    for ranks in (1, 2, 3):
        done = mpirun(ranks, "-m", "mpi4py", Path(__file__).with_name("on_ranks.py"), tmp_path)
        assert done.returncode == 0, done.stderr
        results.append(json.loads(done.stdout))
    for name in ("wedge.geo", "one.xdmf", "curved.xdmf", "curved.inp"):
        assert [result[name].pop() for result in results] == pytest.approx([5, 5, 5])
    assert results[0] == results[1] == results[2]
    assert "`Save`" in results[0]["refused.geo"]
    assert all("loses 25%" in results[0][f"curved.{kind}"][0][0] for kind in ("xdmf", "inp"))
    assert "degenerate" in results[0]["flat.xdmf"]
