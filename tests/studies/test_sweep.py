"""Sweeps as users run them: results, failures, resuming, and the files."""

import csv
import json

from mpi4py import MPI

import numpy as np
import pytest
from scipy import stats

from lsfem_dolfinx import InputError, solve
from lsfem_dolfinx.output.sweep import run_folder, sweep_report, table
from lsfem_dolfinx.studies import solve_into

ALONE = MPI.COMM_SELF


def laminate(sweep):
    """In series and without contraction, so that E_x = 1/(1 - f + f/e)."""
    layer = {"material": {"E": "e", "nu": 0}, "region": {"box": [[0.1, -1], ["0.1 + f", 2]]}}
    return {
        "parameters": {"f": 0.3, "e": 4},
        "domain": {"box": [[0, 0], [1, 1]], "cells": 3},
        "phases": {"soft": {"material": {"E": 1, "nu": 0}}, "stiff": layer},
        "method": {"degree": 1},
        "homogenize": "periodic",
        "output": {"pictures": False, "fields": False},
        "sweep": sweep,
    }


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_on_three_ranks_a_failed_run_is_recorded_and_the_others_go_on(mpirun, tmp_path):
    case = laminate({"parameters.e": [-1, 4, 9]})
    case["output"] = {"pictures": False}
    (tmp_path / "a.yaml").write_text(json.dumps(case))
    done = mpirun(3, "-m", "lsfem_dolfinx.run", "a.yaml", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "error: 1 of 3 runs failed\n")
    assert done.stdout.count("run 2 of 3: e=4") == 1
    folder = tmp_path / "results" / "a"
    failed, *solved = rows(folder / "sweep.csv")
    assert (failed["parameters.e"], failed["status"], failed["E_x"]) == ("-1", "failed", "")
    assert "phases.stiff.material.E: must be positive" in failed["error"]
    runs = json.loads((folder / "summary.json").read_text())["runs"]
    for e, row, run in zip((4, 9), solved, runs[1:], strict=True):
        assert float(row["E_x"]) == pytest.approx(1 / (0.7 + 0.3 / e), rel=1e-6)
        assert run["values"] == {"parameters.e": e}
        assert run["summary"] == json.loads((folder / row["folder"] / "summary.json").read_text())
        assert (folder / row["folder"] / "solution.pvd").exists()


def test_a_rerun_solves_only_what_is_missing_or_changed(tmp_path):
    def solved(case):
        lines = []
        summary = solve_into(case, tmp_path / "out", ALONE, lines.append).summary
        return len(summary["runs"]) - sum("kept" in line for line in lines)

    def interrupt(line):
        if line.startswith("run 3"):
            raise KeyboardInterrupt

    case = laminate({"parameters.e": [2, 3, 4]})
    (tmp_path / "p.csv").write_text("x,y,r\n0.5,0.5,0.3\n")
    case["phases"]["stiff"]["region"] = {"particles": str(tmp_path / "p.csv")}
    with pytest.raises(KeyboardInterrupt):
        solve_into(case, tmp_path / "out", ALONE, interrupt)
    assert not (tmp_path / "out/summary.json").exists()
    assert (solved(case), solved(case)) == (1, 0)
    (tmp_path / "out/runs/e=2/notes.txt").write_text("mine")
    case["sweep"] = {"parameters.e": [5, 4]}
    assert solved(case) == 1
    assert sorted(p.name for p in (tmp_path / "out/runs").iterdir()) == ["e=2", "e=4", "e=5"]
    assert [p.name for p in (tmp_path / "out/runs/e=2").iterdir()] == ["notes.txt"]
    (tmp_path / "p.csv").write_text("x,y,r\n0.5,0.5,0.4\n")
    assert solved(case) == 2
    case["phases"]["soft"]["material"]["nu"] = 0.1
    assert solved(case) == 2


def test_seeds_give_the_mean_and_students_interval(tmp_path):
    case = laminate({"parameters.f": [0.2, 0.3], "phases.stiff.region.packing.seed": [1, 2, 3]})
    case["phases"]["stiff"]["region"] = {"packing": {"fraction": "f", "count": 2}}
    case["output"] = {}
    solution = solve(case, ALONE)
    runs, groups = solution.summary["runs"], solution.summary["statistics"]
    assert [group["values"] for group in groups] == [{"parameters.f": 0.2}, {"parameters.f": 0.3}]
    sample = [run["summary"]["engineering_constants"]["E_x"] for run in runs[3:]]
    expected = stats.ttest_1samp(sample, 0).confidence_interval(0.95)
    assert np.ptp(sample) > 1e-3
    assert groups[1]["quantities"]["E_x"]["confidence_interval"] == pytest.approx(expected)
    with pytest.raises(InputError, match="holds no fields"):
        solution.evaluate([[0.5, 0.5]])

    solution.write(tmp_path)
    means = [row for row in rows(tmp_path / "sweep-means.csv") if row["quantity"] == "E_x"]
    assert float(means[1]["mean"]) == pytest.approx(np.mean(sample))
    assert (tmp_path / "sweep.png").stat().st_size > 10_000
    assert "seed: 3" in (tmp_path / "runs/f=0.3,seed=3/case.yaml").read_text()
    assert f"{np.mean(sample):.5g} ± " in sweep_report(solution.summary, tmp_path)


def test_a_run_that_fails_in_the_solver_is_recorded_too():
    case = laminate({"boundary.xmin": [{}, {"displacement": [0, 0]}]})
    case |= {"homogenize": None, "boundary": {"xmax": {"traction": [2, 0]}}}
    solution = solve(case, ALONE)
    loose, held = solution.summary["runs"]
    assert loose["summary"] is None and loose["error"] and solution.failure == "1 of 2 runs failed"
    assert table.quantities(held["summary"])["reaction.xmin_x"] == pytest.approx(-2)


def test_text_stays_text_in_a_spreadsheet():
    values = ["=1+1", "+x", "-f", "@a", "\t=1", "1/3", "007", "a;=1", 'b,"c\n=1', "ν", -1.5, [1, 2]]
    runs = [
        {"values": {"=key": value}, "summary": None, "error": "=no", "folder": ""}
        for value in values
    ]
    text = table.runs_csv(runs)
    header, *found = csv.reader(text.removeprefix("\ufeff").splitlines())
    assert (header[0], found[0][-1]) == ("'=key", "'=no")
    marked = ["'=1+1", "'+x", "'-f", "'@a", "'=1", "'1/3", "'007", "a;'=1"]
    assert [row[0] for row in found] == [*marked, 'b,"c =1', "ν", "-1.5", "[1, 2]"]


def test_each_run_has_a_folder_of_its_own_under_runs():
    values = ["../../x", "a/b", "a_b", "a b", 1, "1", "x" * 500, "x" * 501, {"E": 1}, None, "null"]
    names = [run_folder({"phases.a.region.stl": value}) for value in values]
    assert len(set(names)) == len(values)
    assert all(name.count("/") == 1 and len(name) < 100 for name in names)
