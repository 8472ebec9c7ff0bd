"""`periodic`, `capsule`, `packing`, `lattice` and `box: auto` as a case gives them."""

import numpy as np
import pytest

from lsfem_dolfinx.case import dump_case, load_case
from lsfem_dolfinx.errors import InputError
from lsfem_dolfinx.output.particles import particle_tables

POINTS = np.random.default_rng(0).random((5000, 3))
SOLID = {"E": 1, "nu": 0.3}
ON_SIDE = {"circle": {"center": [0.1, 0.5], "radius": 0.3}}
ROD = {"cylinder": {"point": [0, 0, 0], "axis": [0, 0, 1], "radius": 0.3}}


def below(point, normal):
    return {"half_space": {"point": point, "normal": normal}}


@pytest.mark.parametrize(
    ("d", "shape"),
    [
        (2, ON_SIDE),
        (2, {"ellipse": {"center": [7.9, -3], "radii": [1.4, 0.1], "rotation": 25}}),
        (2, {"levelset": "(x - 0.9)^4 + y^4 - 0.01"}),
        (2, {"levelset": "abs(x) + abs(y - 1) - 0.3"}),
        (2, {"polygon": [[0.8, 0.8], [1.3, 0.9], [0.9, 1.4]]}),
        (2, {"difference": [{"box": [[-0.2, -0.2], [0.4, 0.6]]}, ON_SIDE]}),
        (3, {"capsule": {"from": [0.5, 0.5, 0.5], "to": [2.1, 1.2, -0.3], "radius": 0.1}}),
        (
            3,
            {"intersection": [ROD, below([0, 0, 0.2], [1, 0, 1]), below([0, 0, -0.3], [0, 0, -1])]},
        ),
        (3, ROD),
    ],
)
def test_a_periodic_region_holds_all_shifted_copies(region, d, shape):
    plain, points = region(shape, d), POINTS[:500, :d]
    shifts = np.indices([19 if d == 2 else 7] * d).reshape(d, -1).T - (9 if d == 2 else 3)
    expected = np.any([plain.value(points + shift) < 0 for shift in shifts], axis=0)
    assert 0 < expected.mean() < 1
    assert np.array_equal(region({"periodic": shape}, d).value(points) < 0, expected)


@pytest.mark.parametrize(
    ("d", "shape", "cause"),
    [
        (2, {"periodic": below([0.3, 0], [1, 0])}, "periodic: needs a bounded region"),
        (2, {"periodic": {"levelset": "sin(7*x)"}}, "needs a bounded region"),
        (3, {"periodic": {"cylinder": ROD["cylinder"] | {"axis": [1, 2, 0]}}}, "no end in x"),
        (2, {"periodic": {"circle": {"center": [0, 0], "radius": 1e5}}}, "over 1,000 copies"),
        (2, {"periodic": {"levelset": "x^2 + y^2 + 1"}}, "empty"),
        (2, {"packing": {"fraction": 0.5}}, "either count or radius"),
        (2, {"packing": {"fraction": 50, "count": 5}}, "fraction: must be between 0 and 1"),
        (2, {"packing": {"fraction": 0.5, "count": 5, "direction": [1, 0]}}, "needs `aspect`"),
        (2, {"packing": {"fraction": 0.95, "count": 50}}, "region.packing: .* was reached"),
        (2, {"lattice": {"kind": "gyroid", "fraction": 0.3}}, "is a 3D shape"),
        (3, {"lattice": {"kind": "giroid", "fraction": 0.3}}, "did you mean 'gyroid'"),
        (3, {"lattice": {"kind": "bcc", "fraction": 0.3, "repeat": 1e9}}, "32 is the limit"),
        (3, {"capsule": {"to": [0, 0, 0], "radius": 1}}, "capsule.from: is missing"),
    ],
)
def test_a_bad_generator_is_refused_by_name(region, d, shape, cause):
    with pytest.raises(InputError, match=cause):
        region(shape, d)


@pytest.mark.parametrize("study", [{"homogenize": "periodic"}, {"macro": {}}])
def test_sides_that_differ_are_reported_with_the_share_and_the_remedy(unit_case, study):
    (warning,) = load_case(unit_case(2, {"region": ON_SIDE}, **study)).warnings
    chord = 2 * np.sqrt(0.3**2 - 0.1**2)
    assert f"{100 * chord:.1f}% of xmin and xmax." in warning
    assert "wrap inclusion" in warning and "{periodic: REGION}" in warning
    ball = {"sphere": {"center": [0.5, 0.5, 1], "radius": 0.3}}
    (warning,) = load_case(unit_case(3, {"region": ball}, **study)).warnings
    assert f" {100 * np.pi * 0.3**2:.0f}." in warning and "zmin and zmax" in warning


@pytest.mark.parametrize(
    ("d", "shape", "homogenize"),
    [
        (2, ON_SIDE, "displacement"),
        (2, {"periodic": ON_SIDE}, "periodic"),
        (2, {"box": [[0, 0.2], [1, 0.6]]}, "periodic"),
        (2, {"circle": {"center": [0.5, 0.5], "radius": 0.5}}, "periodic"),
        (3, {"packing": {"fraction": 0.2, "count": 10, "aspect": 10}}, "periodic"),
        (3, {"lattice": {"kind": "gyroid", "fraction": 0.3, "repeat": 9}}, "periodic"),
        (3, {"lattice": {"kind": "Octet", "fraction": 0.3}}, "periodic"),
    ],
)
def test_sides_that_match_are_not_reported(unit_case, d, shape, homogenize):
    assert not load_case(unit_case(d, {"region": shape}, homogenize=homogenize)).warnings


@pytest.mark.parametrize("is_periodic", [True, False])
def test_an_image_is_reported_only_if_it_does_not_repeat(unit_case, tmp_path, is_periodic):
    x, y = (np.indices((64, 64)) + 0.5) / 64
    offset = (x - 0.1 + 0.5) % 1 - 0.5 if is_periodic else x - 0.1
    np.save(tmp_path / "a.npy", (np.hypot(offset, y - 0.5) < 0.3).astype(np.uint8))
    image = {"image": {"file": str(tmp_path / "a.npy"), "value": 1}}
    warnings = load_case(unit_case(2, {"region": image}, homogenize="periodic")).warnings
    assert any("do not match" in text and "mirrored" in text for text in warnings) != is_periodic


@pytest.mark.parametrize("homogenize", ["periodic", "displacement"])
@pytest.mark.parametrize(("d", "more"), [(2, {}), (3, {}), (3, {"aspect": 10})])
def test_a_packings_table_reads_back(unit_case, region, tmp_path, homogenize, d, more):
    packing = {"packing": {"fraction": 0.2, "count": 8, **more}}
    case = load_case(unit_case(d, {"region": packing}, homogenize=homogenize))
    (tmp_path / "particles.csv").write_text(particle_tables(case)["particles.csv"])
    again = region({"particles": str(tmp_path / "particles.csv")}, d, homogenize="periodic")
    plain = region({"particles": str(tmp_path / "particles.csv")}, d, homogenize=homogenize)
    for read in again, plain:
        assert np.array_equal(*(r.value(POINTS[:, :d]) < 0 for r in (read, case.regions[0])))
        assert len(read.surfaces()[0].centers) == len(case.regions[0].surfaces()[0].centers)


def test_a_radius_is_kept_and_the_fraction_that_results_is_told(unit_case):
    case = load_case(unit_case(2, {"region": {"packing": {"fraction": 0.3, "radius": 0.1}}}))
    assert (case.regions[0].radius, len(case.regions[0].centers)) == (0.1, 10)
    assert "0.3142" in case.warnings[0]


def carved(*regions, first="void"):
    """Solid and void regions in turn."""
    phases = {
        f"p{i}": {"material": "void" if i % 2 else SOLID, "region": region}
        for i, region in enumerate(regions)
    }
    return {"domain": {"box": "auto"}, "phases": {"air": {"material": first}, **phases}}


@pytest.mark.parametrize(
    ("regions", "box"),
    [
        ([ON_SIDE], [[-0.2, 0.2], [0.4, 0.8]]),
        ([{"polygon": [[0, 0], [48, 44], [48, 60], [0, 44]]}], [[0, 0], [48, 60]]),
        ([ON_SIDE, below([0.1, 0], [1, 0]), {"box": [[2, 2], [3, 3]]}], [[0.1, 0.2], [3, 3]]),
        ([{"box": [[0, 0], [4, 1]]}, {"box": [[3, -1], [5, 2]]}], [[0, 0], [3, 1]]),
        (
            [{"intersection": [ROD, {"levelset": "abs(z - 1) - 2"}]}],
            [[-0.3, -0.3, -1], [0.3, 0.3, 3]],
        ),
    ],
)
def test_an_automatic_box_bounds_the_solid(regions, box, tmp_path):
    case = load_case(carved(*regions))
    assert case.domain.box == pytest.approx(np.array(box), abs=1e-14)
    assert "box: auto" in dump_case(case, tmp_path)


def test_an_automatic_box_holds_a_level_set_closely():
    box = load_case(carved({"levelset": "(x - 5)^2 + 4*y^2 + z^2 - 1"})).domain.box
    margins = (box - [[4, -0.5, -1], [6, 0.5, 1]]) * [[-1], [1]]
    assert (margins >= 0).all() and (margins < 0.03).all()


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (carved(ON_SIDE, first=SOLID), "domain.box: auto needs a first phase that is void"),
        (carved(ROD), "no end of the solid in z"),
        (carved(ON_SIDE, {"box": [[-1, -1], [1, 1]]}), "finds no solid"),
        (carved({"periodic": ON_SIDE}), "given by its corners"),
    ],
)
def test_an_automatic_box_is_refused_where_there_is_none(case, cause):
    with pytest.raises(InputError, match=cause):
        load_case(case)
