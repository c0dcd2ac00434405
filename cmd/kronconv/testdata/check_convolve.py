"""Checks a batch of `kronconv convolve` against SciPy, NumPy, tifffile and Pillow.

`make FOLDER` writes inputs and kernel.npy. `check FOLDER` compares the outputs in same/ and
arrays/ with SciPy's result. `unpack ARCHIVE...` saves each member as NumPy reads it.
"""

import sys
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image, ImageOps
from scipy import ndimage

KERNEL = np.array([[1, 2, 3, 4, 5], [9, 1, 0, 7, 2], [6, 8, 3, 1, 4]]) / 56  # so a flip shows
SUFFIXES = (".npy", ".npz", ".tif", ".tiff", ".png", ".jpg")
REFUSED = {
    "py3-objarr.npy",
    "shapes_multi_size.tif",
    "data_float64_forder.npz",  # several members
    "disk-matlab-output.npz",
    "data_float64_scalar_corder.npy",  # fewer axes than the kernel
    "nans_inf.npy",
}


def make(folder: Path) -> None:
    """Write the kernel, and the kinds of input that the real files lack."""
    np.save("kernel.npy", KERNEL)
    folder.mkdir()
    stack = np.random.default_rng(1).integers(0, 65536, (2, 3, 4, 20, 30), np.uint16)
    size = {"axes": "TZCYX", "spacing": 2.0, "unit": "um"}
    tifffile.imwrite(folder / "hyper.tif", stack, imagej=True, resolution=(4, 4), metadata=size)
    tifffile.imwrite(folder / "one-directory.tif", stack[0, 0], imagej=True, truncate=True)
    tifffile.imwrite(folder / "scope.ome.tif", stack, metadata={"axes": "CTZYX"}, photometric=1)
    tifffile.imwrite(folder / "planar.tif", stack[:, :, 0], photometric=2, planarconfig=2)
    np.savez_compressed(folder / "waves.npz", waves=np.asfortranarray(stack[0] * 1j + stack[1]))


def read(path: Path) -> tuple[NDArray[Any], str]:
    """Return the samples, with colour last, and the axes in the file."""
    if path.suffix == ".npy":
        return np.load(path), ""
    if path.suffix == ".npz":
        (samples,) = np.load(path).values()
        return samples, ""
    if path.suffix in (".png", ".jpg"):
        if path.suffix == ".png":  # Pillow drops 16-bit colour to 8 bits
            samples = np.asarray(imagecodecs.png_decode(path.read_bytes()))
        else:
            samples = np.asarray(ImageOps.exif_transpose(Image.open(path)))
        return samples, "YXS"[: samples.ndim]
    with tifffile.TiffFile(path) as file:
        samples, axes = file.series[0].asarray(), file.series[0].axes
    return (np.moveaxis(samples, axes.index("S"), -1) if "S" in axes else samples), axes


def filtered(x: NDArray[Any], axes: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the exact result, and where it is visible."""
    kernel = KERNEL[..., None] if "S" in axes else KERNEL
    kernel = kernel.reshape((1,) * (x.ndim - kernel.ndim) + kernel.shape)
    y: NDArray[Any] = x.astype(np.result_type(x, np.float64))
    if "S" not in axes or x.shape[-1] % 2:
        return ndimage.convolve(y, kernel), np.ones(x.shape, bool)
    y[..., :-1] *= y[..., -1:]
    y = ndimage.convolve(y, kernel)
    y[..., :-1] /= np.maximum(y[..., -1:], 1e-9)
    return y, np.broadcast_to(y[..., -1:] > 0.51, x.shape)


def check(folder: Path, path: Path) -> None:
    """Compare both outputs of one input."""
    same = Path("same", path.relative_to(folder))
    if path.name in REFUSED:
        assert not same.exists(), path
        return
    x, axes = read(path)
    want, visible = filtered(x, axes)
    for output in same, Path("arrays", path.relative_to(folder)).with_suffix(".npy"):
        got, got_axes = read(output)
        assert got.shape == want.shape, (output, got.shape)
        if axes and output == same:
            assert (got.dtype.name, got_axes) == (x.dtype.name, axes), (output, got.dtype, got_axes)
        error = np.abs(got - want)[visible]
        if path.suffix == ".jpg":  # decoders differ, and writing loses a little
            assert error.mean() < 1.5, (output, error.mean())
            continue
        rounding = 0.5 if got.dtype.kind in "ui" else 0
        relative = 1e-14 if got.dtype.name in ("float64", "complex128") else 1e-6
        assert error.max() <= rounding + relative * np.abs(want).max(), (output, error.max())


def main() -> None:
    """Do what the command line asks."""
    command, paths = sys.argv[1], [Path(arg) for arg in sys.argv[2:]]
    if command == "make":
        make(paths[0])
    elif command == "check":
        for path in sorted(paths[0].rglob("*")):
            if path.suffix in SUFFIXES:
                check(paths[0], path)
    else:
        for path in paths:
            Path(path.name).mkdir()
            for name, samples in np.load(path).items():
                np.save(Path(path.name, name), np.ascontiguousarray(samples))


if __name__ == "__main__":
    main()
