"""Scans of every format, the keys that read them, and what the user hears of them."""

import contextlib
import random
import re
import zlib

import h5py
import nrrd
import numpy as np
import pytest
import pyvista
import tifffile
from PIL import Image

from lsfem_dolfinx import memory
from lsfem_dolfinx.case import case_files, dump_case, load_case
from lsfem_dolfinx.case.readers.images import Pick, Source, open_scan, read_pixels, scan
from lsfem_dolfinx.errors import InputError

SCAN = np.random.default_rng(0).integers(0, 200, (7, 6, 11), np.uint8)  # x, y, z
PAGES = SCAN[:, ::-1].T  # as a viewer shows them
SPACING = (0.5, 0.25, 2.0)
META = "ObjectType = Image\nNDims = 3\nDimSize = 7 6 11\nElementSpacing = 0.5 0.25 2\n"
CHFEM = "%type_of_analysis 1\n%voxel_size 0.5\n%image_dimensions 7 6 11\n%data_type float64\n"
SOLID = {"material": {"E": 1, "nu": 0.3}}


def hdf5(path, values, **attributes):
    with h5py.File(path, "w") as file:
        file.create_dataset("sample/ms", data=values, compression="gzip").attrs.update(attributes)


def vtk(path, on_cells, **options):
    grid = pyvista.ImageData(dimensions=np.add(SCAN.shape, on_cells), spacing=SPACING)
    (grid.cell_data if on_cells else grid.point_data)["material"] = SCAN.ravel("F")
    grid.save(path, **options)


def mhd(path):
    path.write_text(
        META + "ElementType = MET_USHORT\nElementByteOrderMSB = True\nElementDataFile = a.raw"
    )
    path.with_suffix(".raw").write_bytes(SCAN.astype(">u2").tobytes("F"))


def mha(path):
    header = META + "CompressedData = True\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n"
    path.write_bytes(header.encode() + zlib.compress(SCAN.tobytes("F")))


def chfem(path):
    path.write_bytes(PAGES.tobytes())
    path.with_suffix(".nf").write_text(CHFEM)


def slices(path):
    for number, page in enumerate(PAGES):
        Image.fromarray(page).save(path.with_name(f"s{number}{path.suffix}"))


def imagej(path):
    metadata = {"axes": "ZYX", "spacing": 2}
    tifffile.imwrite(path, PAGES, imagej=True, resolution=(2, 4), metadata=metadata)


FORMATS = {
    "a.npy": (lambda p: np.save(p, SCAN), None),
    "fortran.npy": (lambda p: np.save(p, np.asfortranarray(SCAN)), None),
    "a.npz": (lambda p: np.savez_compressed(p, SCAN), None),
    "a.h5": (lambda p: hdf5(p, SCAN.T), None),
    "xyz.h5": (lambda p: hdf5(p, SCAN, permute_order="xyz"), None),
    "a.dream3d": (lambda p: hdf5(p, SCAN.T[..., None]), None),
    "cells.vti": (lambda p: vtk(p, True), SPACING),
    "points.vti": (lambda p: vtk(p, False, binary=False), SPACING),
    "cells.vtk": (lambda p: vtk(p, True, binary=False), SPACING),
    "points.vtk": (lambda p: vtk(p, False), SPACING),
    "a.nrrd": (lambda p: nrrd.write(str(p), SCAN, {"space directions": np.diag(SPACING)}), SPACING),
    "a.nhdr": (
        lambda p: nrrd.write(str(p), SCAN, {"spacings": SPACING, "encoding": "raw"}),
        SPACING,
    ),
    "text.nrrd": (lambda p: nrrd.write(str(p), SCAN, {"encoding": "ascii"}), None),
    "a.mhd": (mhd, SPACING),
    "a.mha": (mha, SPACING),
    "chfem.raw": (chfem, (0.5,) * 3),
    "a.tif": (imagej, SPACING),
    "s*.tif": (slices, None),
    "s*.png": (slices, None),
}


def voxels(source):
    pixels = read_pixels(open_scan(source))
    return pixels.table.numbers[pixels.rows]


def case_of(image, d=3, domain=None, **picks):
    """A phase for each pick, after one that fills the domain."""
    phases = {name: SOLID | {"region": {"image": image | pick}} for name, pick in picks.items()}
    return {"domain": domain or {"box": [[0] * d, [1] * d]}, "phases": {"rest": SOLID, **phases}}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_voxels_whole_and_cropped(tmp_path, monkeypatch, name):
    monkeypatch.setattr(scan, "SLAB", 150)  # so that it is read in several parts
    save, spacing = FORMATS[name]
    save(path := tmp_path / name)
    assert np.array_equal(voxels(Source(path)), SCAN)
    assert np.array_equal(voxels(Source(path, crop=((1, 2, 3), (6, 5, 10)))), SCAN[1:6, 2:5, 3:10])
    assert np.array_equal(voxels(Source(path, crop=((0, 0, 4), (7, 6, 5)))), SCAN[:, :, 4])
    case = load_case({"domain": {"image": path}, "phases": {"a": SOLID}})
    assert np.allclose(case.domain.box, [[0, 0, 0], np.multiply(SCAN.shape, spacing or 1)])


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_is_refused_as_that(tmp_path, capfd, name):
    FORMATS[name][0](tmp_path / name)
    data = max(tmp_path.iterdir(), key=lambda path: (path.suffix == ".raw", path.name))
    data.write_bytes(data.read_bytes()[: data.stat().st_size * 7 // 10])
    with pytest.raises(ValueError, match=r"cannot read .*cut short"):
        voxels(Source(tmp_path / name))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["a.mhd", "a.nhdr", "chfem.raw"])
def test_headers_as_windows_editors_save_them(tmp_path, name, encoding):
    save, spacing = FORMATS[name]
    save(path := tmp_path / name)
    header = tmp_path / name.replace(".raw", ".nf")
    text = header.read_text().replace("0.5", "0,5").replace("\n", " \r\n")
    header.write_bytes(text.encode(encoding))
    assert np.array_equal(voxels(Source(path)), SCAN)
    assert open_scan(Source(path)).spacing.tolist() == list(spacing)


@pytest.mark.parametrize("name", ["a.mhd", "a.nhdr", "chfem.raw"])
def test_a_damaged_header_gives_an_error_or_the_right_shape(tmp_path, name):
    FORMATS[name][0](path := tmp_path / name)
    header = tmp_path / name.replace(".raw", ".nf")
    rng, words = random.Random(0), re.split(r"(\W)", header.read_text())
    pieces = ["", "0", "-1", "9" * 20, "nan", "1e999", "%", ",", "\n", "=", "LOCAL", *words[::9]]
    for _ in range(200):
        damaged = list(words)
        damaged[rng.randrange(len(words))] = rng.choice(pieces)
        header.write_text("".join(damaged))
        with contextlib.suppress(InputError):
            case = load_case({"domain": {"image": path}, "phases": {"a": SOLID}})
            assert np.isfinite(case.domain.box).all() and case.domain.box[1].min() > 0
            assert open_scan(Source(path)).shape == SCAN.shape, damaged


@pytest.mark.parametrize("dtype", ["uint8", "int16", ">u2", "Float32"])
def test_bare_voxels_take_their_shape_from_the_domain(tmp_path, dtype):
    half = np.indices((8, 6, 4))[0] < 4
    (tmp_path / "a.raw").write_bytes(half.astype(dtype.lower()).tobytes("F"))
    image = {"file": tmp_path / "a.raw"}
    domain = {"image": image | {"shape": [8, 6, 4], "dtype": dtype, "spacing": [1, 2, 3]}}
    case = load_case(case_of(image, domain=domain, left={"value": 1}))
    assert case.domain.box.tolist() == [[0, 0, 0], [8, 12, 12]]
    assert (case.regions[0].value(np.array([[3.9, 9, 9], [4.1, 1, 1]])) < 0).tolist() == [1, 0]


def test_a_crop_and_a_spacing_place_the_image_and_are_kept_in_the_stored_case(tmp_path):
    for number in range(4):
        Image.fromarray(np.tile(np.arange(12, dtype=np.uint8) // 4, (8, 1))).save(
            tmp_path / f"{number}.png"
        )
    image = {"file": tmp_path / "*.png"}
    domain = {"image": image | {"crop": [[2, 0, 0], [12, 8, 4]], "spacing": 0.5}, "cells": 2}
    case = load_case(case_of(image, domain=domain, ends={"value": {"any": [0, 2]}}))
    (tmp_path / "case.yaml").write_text(dump_case(case, tmp_path))
    for one in (case, load_case(tmp_path / "case.yaml")):
        assert one.domain.box.tolist() == [[0, 0, 0], [5, 4, 2]]
        points = np.array([[x, 1, 1] for x in (0.9, 1.1, 2.9, 3.1)])
        assert (one.regions[0].value(points) < 0).tolist() == [True, False, False, True]
    assert case_files(case) == sorted(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("a.raw", {}, "needs `shape`.* 462 bytes"),
        ("a.raw", {"shape": [7, 6, 12]}, "take 504 bytes, but it has 462: `shape` or `dtype`"),
        ("a.raw", {"shape": [7, 6, 11], "dtype": "long"}, "dtype: cannot be 'long'"),
        ("a.h5", {"array": "sample/mz"}, "no dataset '/sample/mz'; did you mean '/sample/ms'"),
        ("a.h5", {"shape": [7, 6, 11]}, "its own header"),
        ("a.h5", {"crop": [[0, 0, 0], [8, 6, 11]]}, "crop reaches to .* has 7 x 6 x 11 pixels"),
        ("a.h5", {"spacing": [1, 2]}, "spacing has 2 entries, but the image is 3D"),
        ("huge.h5", {}, "past the limit of 1,100,000,000; take a part with `crop`"),
        ("a.vti", {"array": "phase"}, "no array 'phase'; choose from material"),
        ("s*.png", {}, "a slice is missing between s3.png and s5.png"),
        ("pointer.tif", {}, "only points to its content in Git LFS"),
        ("t*.png", {}, "no file matches"),
    ],
)
def test_wrong_keys_are_refused_with_the_cause(tmp_path, name, keys, cause):
    (tmp_path / "a.raw").write_bytes(SCAN.tobytes())
    (tmp_path / "pointer.tif").write_text(
        "version https://git-lfs.github.com/spec/v1\noid sha256:0"
    )
    hdf5(tmp_path / "a.h5", SCAN.T)
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("empty", (2000,) * 3, "u1", chunks=(8, 8, 8))
    vtk(tmp_path / "a.vti", True)
    slices(tmp_path / "s*.png")
    (tmp_path / "s4.png").unlink()
    with pytest.raises(InputError, match=rf"^phases\.a\.region\.image.*{cause}"):
        load_case(case_of({"file": tmp_path / name, **keys}, a={"value": 1}))


@pytest.mark.parametrize(("free", "ranks"), [(1000, "1"), (1e9, "10000000000")])
def test_an_image_that_does_not_fit_is_refused_before_it_is_read(
    tmp_path, monkeypatch, free, ranks
):
    np.save(tmp_path / "a.npy", SCAN)
    monkeypatch.setattr(memory, "free_memory", lambda: free)
    monkeypatch.setattr(scan.Scan, "slabs", None)
    monkeypatch.setenv("OMPI_COMM_WORLD_LOCAL_SIZE", ranks)
    with pytest.raises(InputError, match=r"a\.npy needs about .* GB of memory on each rank"):
        load_case(case_of({"file": tmp_path / "a.npy"}, a={"value": 1}))


def test_more_shades_than_two_bytes_can_number_are_still_told_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "SLAB", 20_000)
    np.save(tmp_path / "a.npy", shades := np.random.default_rng(0).random((300, 300)))
    picks = [Pick(threshold=0.3), Pick(threshold=0.8), Pick((shades[5, 7],))]
    pixels = read_pixels(open_scan(Source(tmp_path / "a.npy")), picks)
    expected = [shades > 0.3, shades > 0.8, shades == shades[5, 7]]
    assert np.array_equal([pixels.table.taken_by(p)[pixels.rows] for p in picks], expected)
    assert pixels.rows.itemsize == 1


STRIPES = np.repeat([0, 10, 20, 30], [8, 8, 16, 48])[:, None] * np.ones(8, int)


def test_labels_are_listed_with_their_shares_and_those_left_over_are_named(tmp_path):
    np.save(tmp_path / "a.npy", STRIPES)
    case = load_case(case_of({"file": tmp_path / "a.npy"}, 2, a={"value": {"any": [10, 30, 7]}}))
    listed = [tuple(label.values()) for label in case.images[0]["labels"]]
    assert listed == [("0", 0.1, []), ("10", 0.1, ["a"]), ("20", 0.2, []), ("30", 0.6, ["a"])]
    assert "no phase names the labels 0 (10.0%), 20 (20.0%)" in case.warnings[0]
    assert "no pixel is 7" in case.warnings[1]


def test_regions_of_one_file_share_a_partition_and_cover_it_once(tmp_path):
    np.save(tmp_path / "a.npy", STRIPES)
    picks = {"a": {"value": 0}, "b": {"threshold": 15}, "c": {"value": 10}}
    case = load_case(case_of({"file": tmp_path / "a.npy"}, 2, **picks))
    points = np.random.default_rng(0).random((2000, 2))
    assert (sum(region.value(points) < 0 for region in case.regions) == 1).all()
    assert len(case.images) == 1 and not case.warnings


@pytest.mark.parametrize(("width", "is_thin"), [(2, True), (10, False)])
def test_features_of_a_few_pixels_get_a_warning(tmp_path, width, is_thin):
    np.save(tmp_path / "a.npy", np.indices((40, 40))[0] % 20 >= width)
    case = load_case(
        case_of(
            {"file": tmp_path / "a.npy"},
            2,
            a={"value": 1},
        )
        | {"macro": {}}
    )
    assert any("estimate does not cover" in warning for warning in case.warnings) == is_thin
