"""Makes JPEG files of every supported kind, and reads them with Pillow."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from protocol import Oracle, Picture


def make(folder: Path) -> None:
    """Write a picture that no turn or mirror maps to itself."""
    y, x = np.mgrid[:75, :101]
    planes = [2 * x + y // 2, 128 + 100 * np.sin(x / 9 + y / 13), 40 + 150 * (x + 2 * y > 90)]
    image = Image.fromarray(np.dstack(planes).astype(np.uint8))
    for subsampling in ("4:4:4", "4:2:2", "4:2:0"):
        name = subsampling.replace(":", "")
        image.save(folder / f"baseline-{name}.jpg", subsampling=subsampling)
        image.save(folder / f"progressive-{name}.jpg", subsampling=subsampling, progressive=True)
    image.save(folder / "restarts.jpg", restart_marker_blocks=3)
    image.save(folder / "rgb.jpg", keep_rgb=True)
    image.convert("L").save(folder / "grey.jpg")
    image.convert("CMYK").save(folder / "cmyk.jpg")
    image.save(folder / "long-profile.jpg", icc_profile=np.random.default_rng(1).bytes(150_000))
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[274] = orientation
        image.save(folder / f"orientation-{orientation}.jpg", exif=exif, dpi=(300, 150))


def read(path: Path) -> Picture:
    """Read upright, as grey or RGB."""
    image = Image.open(path)
    samples = np.asarray(
        ImageOps.exif_transpose(image).convert("L" if image.mode == "L" else "RGB")
    )
    unit = {1: 0.0254, 2: 0.01}.get(image.info.get("jfif_unit", 0))
    axes = "YX" if image.getexif().get(274, 1) > 4 else "XY"
    metres = {axes[i]: unit / image.info["jfif_density"][i] for i in range(2)} if unit else {}
    return Picture(
        samples, "YXS"[: samples.ndim], False, metres, image.info.get("icc_profile", b"")
    )


if __name__ == "__main__":
    # Decoders round the inverse transform differently, and colour conversion doubles that.
    Oracle((".jpg",), make, read, read_tolerance=4, write_tolerance=3).main()
