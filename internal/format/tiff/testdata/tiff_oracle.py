"""Makes TIFF files of every supported kind, and reads them with tifffile."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image, ImageCms
from protocol import Oracle, Picture

RANDOM = np.random.default_rng(1)
METRES = {"nm": 1e-9, "um": 1e-6, "µm": 1e-6, "\\u00B5m": 1e-6, "micron": 1e-6, "mm": 1e-3}


def noise(dtype: str, *shape: int) -> NDArray[Any]:
    """Return random samples that use every byte of their type."""
    kind = np.dtype(dtype)
    if kind.kind in "fc":
        return (RANDOM.normal(size=shape) * (1 + 2j if kind.kind == "c" else 1)).astype(kind)
    if kind.kind == "b":
        return RANDOM.random(shape) < 0.5
    return np.frombuffer(RANDOM.bytes(int(np.prod(shape)) * kind.itemsize), kind).reshape(shape)


def make_codings(folder: Path) -> None:
    """Cross every type with every compression, and vary the layout at random."""
    types = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8", "c8", "c16", "?"]
    codecs = [None, "lzw", "zlib", "packbits", "zstd"]
    for i, (dtype, codec, order) in enumerate(product(types, codecs, "<>")):
        big, tiled, predict, planar, colour = (bool(b) for b in RANDOM.integers(0, 2, 5))
        colour = colour and dtype != "?"
        shape = (2, 21, 37) if not colour else (2, 3, 21, 37) if planar else (2, 21, 37, 3)
        tifffile.imwrite(
            folder / f"coding-{i}-{np.dtype(dtype).name}-{codec}.tif",
            noise(dtype, *shape),
            byteorder="<" if order == "<" else ">",
            bigtiff=big,
            compression=codec,
            predictor=predict and codec is not None and dtype not in ("c8", "c16", "?", "u8", "i8"),
            photometric="rgb" if colour else "minisblack",
            planarconfig=("separate" if planar else "contig") if colour else None,
            tile=(16, 32) if tiled else None,
            rowsperstrip=8,
            metadata=None,
        )
    for bits in (2, 3, 4, 7, 10, 12, 14, 20, 31):
        data = noise("u4", 5, 13) >> (32 - bits)
        data = data.astype(np.min_scalar_type(2**bits - 1))
        tifffile.imwrite(folder / f"bits-{bits}.tif", data, bitspersample=bits)
    # Pillow writes through libtiff, whose encoders are not tifffile's.
    runs = np.repeat(noise("u1", 90, 40, 3), 9, axis=1)
    for name in ("tiff_lzw", "tiff_adobe_deflate", "packbits", "jpeg"):
        Image.fromarray(runs).save(folder / f"pillow-{name}.tif", compression=name, dpi=(300, 150))
    Image.fromarray(runs).quantize(50).save(folder / "palette-8.tif")


def make_stacks(folder: Path) -> None:
    """Write each convention for axes, and each colour model."""

    def write(name: str, data: NDArray[Any], **options: Any) -> None:
        tifffile.imwrite(folder / f"{name}.tif", data, **options)

    size = {"resolution": (1 / 0.1083, 1 / 0.25)}
    physical = {"PhysicalSizeX": 0.1083, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 300.0}
    lengths = {"T": 2, "Z": 5, "C": 3, "Y": 6, "X": 7, "S": 3}
    for axes in ("YX", "ZYX", "TYX", "CYX", "ZCYX", "TZCYX", "ZYXS", "CTZYX", "ZSYX", "YXC"):
        data = noise("u1" if "S" in axes else "u2", *(lengths[a] for a in axes))
        model: dict[str, Any] = {"photometric": "rgb" if "S" in axes else "minisblack"}
        if axes == "YXC":
            model["planarconfig"] = "contig"
        meta = {"axes": axes, "spacing": 0.75, "unit": "um", "finterval": 2.5}
        write(f"shaped-{axes}", data, metadata=meta, resolutionunit=1, **size, **model)
        if axes == "YXC":
            continue
        ome: dict[str, Any] = {
            "axes": axes,
            **physical,
            "PhysicalSizeZUnit": "nm",
            "TimeIncrement": 2.5,
        }
        if "C" in axes:
            ome["Channel"] = {"Name": ["DAPI", "a<b & c", "Cy5 µ"]}
        write(f"ome-{axes}", data, ome=True, metadata=ome, **model)
        if axes not in ("CTZYX", "ZSYX"):
            write(f"imagej-{axes}", data, imagej=True, metadata=meta, **size)
            single = {"truncate": True, "byteorder": ">", **size}
            write(f"imagej-single-{axes}", data, imagej=True, metadata=meta, **single)
    for shape in ((7,), (5, 6, 7), (2, 5, 6, 7), (1, 6, 7), (6, 7, 1), (2, 1, 6, 7)):
        write(f"array-{'x'.join(map(str, shape))}", noise("f4", *shape))
    write("array-single", noise("f4", 5, 6, 7), truncate=True)

    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    write("rgba", noise("u1", 6, 7, 4), extrasamples=["unassalpha"], iccprofile=profile)
    write("premultiplied", noise("u2", 6, 7, 4), extrasamples=["assocalpha"])
    write("cmyk", noise("u1", 6, 7, 4), photometric="separated")
    write("white-is-zero", noise("u1", 6, 7), photometric="miniswhite")
    write("palette-16", noise("u1", 6, 7), colormap=noise("u2", 3, 256))
    write("imagej-table", noise("u1", 6, 7), colormap=noise("u2", 3, 256), imagej=True)
    write("volume", noise("u1", 16, 16, 16), volumetric=True, tile=(16, 16, 16))
    with tifffile.TiffWriter(folder / "thumbnail.tif") as tif:
        tif.write(noise("u1", 16, 16), metadata=None)
        tif.write(noise("u1", 4, 4), subfiletype=1, metadata=None)
    with tifffile.TiffWriter(folder / "ome-two.tif", ome=True) as tif:
        tif.write(noise("u1", 6, 7))
        tif.write(noise("u1", 6, 7))


def make(folder: Path) -> None:
    """Write all the files."""
    make_codings(folder)
    make_stacks(folder)


def calibration(tif: tifffile.TiffFile) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the pixel size in metres, and the other metadata that must be kept."""
    page = tif.pages.first
    if tif.ome_metadata:
        px = tifffile.xml2dict(tif.ome_metadata)["OME"]["Image"]["Pixels"]
        channels = px["Channel"] if isinstance(px["Channel"], list) else [px["Channel"]]
        return {
            a: px[f"PhysicalSize{a}"] * METRES[px.get(f"PhysicalSize{a}Unit", "µm")] for a in "XYZ"
        }, {"time": px["TimeIncrement"], "names": [c.get("Name") for c in channels]}
    meta = tif.imagej_metadata or (tif.shaped_metadata or [{}])[0]
    unit = METRES.get(meta.get("unit", "")) or {2: 0.0254, 3: 0.01}.get(page.resolutionunit, 0)
    metres = {"Z": meta["spacing"] * unit} if unit and "spacing" in meta else {}
    for axis in "XY":
        top, bottom = page.tags.valueof(f"{axis}Resolution", (0, 0))
        if unit and top:
            metres[axis] = unit * bottom / top
    return metres, {"imagej": tif.is_imagej, "time": tif.is_imagej and meta.get("finterval")}


def read(path: Path) -> Picture:
    """Read the first series, with a palette's indices turned into colours."""
    with tifffile.TiffFile(path) as tif:
        series, page = tif.series[0], tif.pages.first
        samples, axes = series.asarray(), series.axes
        metres, notes = calibration(tif)
        notes["photometric"] = int(page.photometric)
        if page.colormap is not None and tif.is_imagej:
            notes["table"] = page.colormap.tolist()
        elif page.colormap is not None:
            samples, axes, notes["photometric"] = page.colormap.T[samples], axes + "S", 2
            if path.name == "palette-8.tif":
                samples = np.asarray(Image.open(path).convert("RGB"))
        notes["alpha"] = [int(e) for e in page.extrasamples if e]
        return Picture(samples, axes, bool(notes["alpha"]), metres, page.iccprofile or b"", notes)


REFUSED = {
    "shapes_multi_size.tif": "pages differ",
    "pillow-jpeg.tif": "JPEG compression is not supported",
    "volume.tif": "SGI volumes",
    "ome-two.tif": "2 OME images",
}

if __name__ == "__main__":
    Oracle((".tif", ".tiff"), make, read, REFUSED).main()
