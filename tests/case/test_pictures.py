"""Pictures mean what a viewer shows, however they are stored."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from lsfem_dolfinx.case import load_case
from lsfem_dolfinx.case.readers.images import Source, open_scan, read_pixels
from lsfem_dolfinx.errors import InputError

TOP_LEFT = np.zeros((12, 16), dtype=np.uint8)  # rows from the top, as a viewer shows them
TOP_LEFT[:6, :8] = 255
RED = np.dstack([TOP_LEFT, 0 * TOP_LEFT, 0 * TOP_LEFT])


@pytest.mark.parametrize(
    ("name", "save", "pick"),
    [
        ("a.png", lambda p: Image.fromarray(TOP_LEFT).save(p), {"value": 255}),
        ("a.png", lambda p: Image.fromarray(TOP_LEFT > 0).save(p), {"value": 255}),
        ("a.png", lambda p: Image.fromarray(TOP_LEFT > 0).save(p), {"threshold": 128}),
        ("a.png", lambda p: Image.fromarray(TOP_LEFT).convert("RGBA").save(p), {"value": 255}),
        ("a.png", lambda p: Image.fromarray(TOP_LEFT).convert("P").save(p), {"value": 255}),
        ("a.png", lambda p: Image.fromarray(TOP_LEFT * np.uint16(9)).save(p), {"value": 2295}),
        ("a.png", lambda p: Image.fromarray(RED).save(p), {"value": [255, 0, 0]}),
        ("a.png", lambda p: Image.fromarray(RED).save(p), {"threshold": 50}),
        ("a.tif", lambda p: tifffile.imwrite(p, TOP_LEFT / 255), {"threshold": 0.5}),
        ("a.tif", lambda p: tifffile.imwrite(p, RED), {"value": [255, 0, 0]}),
        (
            "a.tif",
            lambda p: Image.fromarray(TOP_LEFT).save(p, compression="tiff_lzw"),
            {"value": 255},
        ),
        ("a.npy", lambda p: np.save(p, TOP_LEFT[::-1].T), {"value": 255}),
        ("a.npz", lambda p: np.savez(p, a=[0], b=TOP_LEFT[::-1].T), {"value": 255, "array": "b"}),
    ],
)
def test_a_picture_lies_in_the_box_as_a_viewer_shows_it(region, tmp_path, name, save, pick):
    save(tmp_path / name)
    built = region({"image": {"file": tmp_path / name, **pick}})
    quarters = np.array([[0.25, 0.75], [0.75, 0.75], [0.25, 0.25], [0.75, 0.25]])
    assert (built.value(quarters) < 0).tolist() == [True, False, False, False]


@pytest.mark.parametrize("writer", ["tifffile", "pages", "lzw"])
def test_the_pages_of_a_stack_run_along_z(tmp_path, writer):
    stack = np.arange(5 * 6 * 7, dtype=np.uint8).reshape(5, 6, 7)
    path = tmp_path / "a.tif"
    if writer == "lzw":
        first, *rest = map(Image.fromarray, stack)
        first.save(path, save_all=True, append_images=rest, compression="tiff_lzw")
    else:
        for part in stack if writer == "pages" else [stack]:
            tifffile.imwrite(path, part, append=True)
    pixels = read_pixels(open_scan(Source(path), 3))
    numbers = pixels.table.numbers[pixels.rows]
    assert numbers.shape == (7, 6, 5) and numbers[1, 0, 2] == stack[2, 5, 1]


def huge_header(path):
    with path.open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)


@pytest.mark.parametrize(
    ("name", "save", "cause"),
    [
        ("a.npy", lambda p: np.save(p, np.array([[{}]])), "not real numbers"),
        ("a.npy", lambda p: np.save(p, np.ones((2, 3, 4))), "2 x 3 x 4 pixels, but the case is 2D"),
        ("a.npy", lambda p: np.save(p, np.full((2, 2), np.nan)), "NaN"),
        ("a.npy", huge_header, "but it has 0: it is cut short"),
        ("a.npz", lambda p: np.savez(p, a=[0], b=[1]), "name one with `array`"),
        ("a.png", lambda p: Image.fromarray(RED).save(p), "in colour"),
        ("a.png", lambda p: p.write_text("%!PS-Adobe-3.0 EPSF-3.0"), "not a PNG"),
    ],
)
def test_images_that_cannot_be_used_are_refused(region, tmp_path, name, save, cause):
    save(tmp_path / name)
    with pytest.raises(InputError, match=rf"region\.image: .*{cause}"):
        region({"image": {"file": tmp_path / name, "value": 1}})


def test_a_value_that_no_pixel_has_gets_a_warning_with_those_there_are(unit_case, tmp_path):
    Image.fromarray(TOP_LEFT).save(tmp_path / "a.png")
    case = load_case(
        unit_case(phase={"region": {"image": {"file": tmp_path / "a.png", "value": 1}}})
    )
    assert "no pixel is inside; a.png has the values 0, 255" in case.warnings[0]


def shown(path, kind="numbers"):
    """The numbers or colours of a picture, in rows from the top."""
    pixels = read_pixels(open_scan(Source(path)))
    return getattr(pixels.table, kind)[pixels.rows].swapaxes(0, 1)[::-1]


@pytest.mark.parametrize("compression", ["raw", "packbits", "group4", "tiff_lzw"])
def test_a_tenth_is_white_under_any_compression_where_white_is_zero(region, tmp_path, compression):
    picture = np.zeros((20, 30), bool)
    picture[2:8, 3:13] = True
    Image.fromarray(picture).save(tmp_path / "a.tif", compression=compression, tiffinfo={262: 0})
    white = region({"image": {"file": tmp_path / "a.tif", "value": 255, "smoothing": 0}})
    rows, columns = np.indices(picture.shape).reshape(2, -1) + 0.5
    inside = white.value(np.column_stack([columns / 30, 1 - rows / 20])) < 0
    assert (inside == picture.ravel()).all() and inside.mean() == 0.1


RNG = np.random.default_rng(0)
GREY = RNG.integers(0, 256, (6, 8), np.uint8)
DEEP = RNG.integers(0, 2**16, (6, 8, 3), np.uint16)
PALETTE = RNG.integers(0, 256, (256, 3), np.uint8)
INKS = np.array([[0, 0, 0, 0], [255, 0, 0, 0], [0, 255, 255, 0], [0, 0, 0, 255]], np.uint8)
LIGHT = np.array([[255, 255, 255], [0, 255, 255], [255, 0, 0], [0, 0, 0]])
COLORMAP = {"photometric": "palette", "colormap": PALETTE.T * np.uint16(257)}


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd"])
@pytest.mark.parametrize(
    ("stored", "options", "kind", "expected"),
    [
        (GREY, {"photometric": "miniswhite"}, "numbers", 255 - GREY),
        (GREY, COLORMAP, "numbers", GREY),
        (GREY, COLORMAP, "colors", PALETTE[GREY]),
        (INKS[GREY % 4], {"photometric": "separated"}, "colors", LIGHT[GREY % 4]),
        (DEEP, {"photometric": "rgb"}, "colors", DEEP),
        (DEEP.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": 2}, "colors", DEEP),
        (GREY.astype(">i2") - 99, {"byteorder": ">"}, "numbers", GREY.astype(int) - 99),
        (GREY, {"extratags": [(274, "H", 1, 6)]}, "numbers", np.rot90(GREY, -1)),
    ],
)
def test_a_tiff_means_the_same_under_any_compression(
    tmp_path, compression, stored, options, kind, expected
):
    tifffile.imwrite(tmp_path / "a.tif", stored, compression=compression, **options)
    assert np.array_equal(shown(tmp_path / "a.tif", kind), expected)


@pytest.mark.parametrize("turn", range(1, 9))
def test_a_picture_is_turned_as_pillow_turns_it(tmp_path, turn):
    exif = Image.Exif()
    exif[0x0112] = turn
    Image.fromarray(GREY).save(tmp_path / "a.png", exif=exif)
    with Image.open(tmp_path / "a.png") as picture:
        assert np.array_equal(shown(tmp_path / "a.png"), ImageOps.exif_transpose(picture))


def test_a_float_predictor_is_undone(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY / np.float32(7), compression="zlib", predictor=3)
    assert np.array_equal(shown(tmp_path / "a.tif"), GREY / np.float32(7))


@pytest.mark.parametrize("marked", [0, 1])
def test_a_thumbnail_is_left_out(tmp_path, marked):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(GREY[::2, ::2], subfiletype=marked, metadata=None)
        tiff.write(GREY, metadata=None)
    assert np.array_equal(shown(tmp_path / "a.tif"), GREY)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("axes", ["CYX", "ZCYX"])
def test_channels_do_not_become_slices(tmp_path, compression, axes):
    stack = np.zeros((5, 2, 6, 8)[-len(axes) :], np.uint8)
    options = {"imagej": True, "metadata": {"axes": axes}, "compression": compression}
    tifffile.imwrite(tmp_path / "a.tif", stack, **options)
    with pytest.raises(ValueError, match=f"the axes {axes}; save one channel"):
        open_scan(Source(tmp_path / "a.tif"))


def test_a_png_keeps_all_its_bits(tmp_path):
    path, opaque = tmp_path / "a.png", np.full((6, 8), 2**16 - 1, np.uint16)
    path.write_bytes(imagecodecs.png_encode(DEEP))
    assert np.array_equal(shown(path, "colors"), DEEP)
    path.write_bytes(imagecodecs.png_encode(np.dstack([DEEP[..., 0], opaque])))
    assert np.array_equal(shown(path), DEEP[..., 0])


@pytest.mark.parametrize("mode", ["L", "RGB", "P"])
def test_a_transparent_colour_shows_the_white_page(tmp_path, mode):
    clear = int(GREY[0, 0])
    picture = Image.fromarray(GREY).convert(mode)
    picture.save(tmp_path / "a.png", transparency=(clear,) * 3 if mode == "RGB" else clear)
    found = (
        shown(tmp_path / "a.png", "colors")[..., 0] if mode == "P" else shown(tmp_path / "a.png")
    )
    assert np.array_equal(found, np.where(clear == GREY, 255, GREY))


@pytest.mark.parametrize("bits", [2, 8])
@pytest.mark.parametrize("value", [1, 128, [128, 128, 128]])
def test_a_grey_palette_gives_its_indices_and_its_shades(region, tmp_path, bits, value):
    picture = Image.fromarray(TOP_LEFT // 255).convert("P")
    picture.putpalette([0, 0, 0, 128, 128, 128])
    picture.save(tmp_path / "a.png", bits=bits)
    built = region({"image": {"file": tmp_path / "a.png", "value": value}})
    assert (built.value(np.array([[0.25, 0.75], [0.75, 0.75]])) < 0).tolist() == [True, False]
