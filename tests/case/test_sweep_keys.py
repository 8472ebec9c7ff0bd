"""What `sweep` accepts, and which runs it names."""

import pytest

from lsfem_dolfinx.case import dump_case, load_case

SWEEP = "sweep: {parameters.r: [0.1, 0.2], domain.cells: [4, 8, 16]}\n"


def test_every_combination_is_a_run(load, fibre):
    sweep = load(fibre + SWEEP).sweep
    cases = [sweep.load(values) for values in sweep.runs]
    found = [(case.regions[0].radius, case.domain.cells[0]) for case in cases]
    assert found == [(r, cells) for r in (0.1, 0.2) for cells in (4, 8, 16)]
    assert all(case.sweep is None and "sweep" not in case.document for case in cases)


def test_a_bad_value_fails_its_own_run_only(load, fibre):
    sweep = load(fibre + "sweep: {phases.epoxy.material.nu: [0.7, 0.3, 0.8, 0.9]}").sweep
    assert sweep.load(sweep.runs[1]).phases[0].material is not None
    with pytest.raises(ValueError, match=r"sweep phases\.epoxy\.material\.nu: must be .* not 0\.7"):
        sweep.load(sweep.runs[0])


def test_set_makes_changes_fixes_or_removes_a_sweep(load, fibre):
    assert len(load(fibre, "sweep.domain.cells=[2, 3]").sweep.runs) == 2
    assert len(load(fibre + SWEEP, "sweep.domain.cells=[2]").sweep.runs) == 2
    assert load(fibre + SWEEP, "sweep=null").sweep is None
    case = load(fibre + SWEEP, "Domain.cells=5")
    assert case.sweep.runs == ({"parameters.r": 0.1}, {"parameters.r": 0.2})
    assert case.domain.cells == (5, 5) and "is not swept" in case.warnings[0]


def test_the_stored_case_gives_the_same_runs(load, fibre, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("x,y,r\n0.5,0.5,0.1\n")
    regions = "phases.fibre.region: [{particles: a.csv}, {particles: b.csv}]"
    case = load(fibre + f"sweep: {{{regions}, method.functional: [virtual_work, l2]}}")
    (stored := tmp_path / "out").mkdir()
    (stored / "case.yaml").write_text(dump_case(case, stored))
    first, again = (
        [sweep.load(values).document for values in sweep.runs]
        for sweep in (case.sweep, load_case(stored / "case.yaml").sweep)
    )
    assert first == again and first[1]["method"]["ghost_penalty"] == "extension"


def test_seeds_are_known_by_their_key_or_by_their_use(unit_case):
    packing = {"region": {"packing": {"fraction": "f", "count": 3, "seed": "s"}}}
    for key in "parameters.s", "phases.inclusion.region.packing.seed":
        sweep = {key: [1, 2], "parameters.f": [0.1]}
        case = unit_case(2, packing, parameters={"s": 0}, sweep=sweep)
        assert load_case(case).sweep.seeds == (key,)


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ("{parameters.rr: [1, 2]}", "uses no such parameter; did you mean 'r'?"),
        ("{r: [1, 2]}", "did you mean 'parameters.r'?"),
        ("{domain.cels: [1, 2]}", "sweep domain.cels: unknown key; did you mean 'cells'?"),
        ("{domain.cells.x: [1, 2]}", "has no key 'x'"),
        ("{domain.cells: 4}", "case.yaml:12: sweep.domain.cells: must be a list"),
        ("{domain.cells: []}", "one or more values"),
        ("{domain.cells: [4, 4]}", "lists a value twice"),
        ("{domain.cells: [4], Domain.Cells: [5]}", "duplicate key"),
        ("{domain.cells: [0, -1]}", "must be a whole number"),
        ("{sweep.a: [1]}", "no key of a run"),
        ("[1, 2]", "must map one or more keys"),
        (f"{{domain.cells: {list(range(99))}, parameters.r: {list(range(99))}}}", "9,801 runs"),
    ],
    ids=lambda text: text[:30],
)
def test_a_sweep_that_cannot_work_is_refused_at_once(refusal, fibre, sweep, cause):
    assert cause in refusal(f"{fibre}sweep: {sweep}")
