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

    results = []
    for ranks in (1, 2, 3):
        done = mpirun(ranks, "-m", "mpi4py", Path(__file__).with_name("on_ranks.py"), tmp_path)
        assert done.returncode == 0, done.stderr
        results.append(json.loads(done.stdout))
    for name in ("wedge.geo", "one.xdmf"):
        assert [result[name].pop() for result in results] == pytest.approx([5, 5, 5])
    assert results[0] == results[1] == results[2]
    assert "`Save`" in results[0]["refused.geo"]
    assert "degenerate" in results[0]["flat.xdmf"]
