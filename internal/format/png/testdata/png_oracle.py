"""Makes PNG files of every depth and colour type, and reads them with Pillow and libpng."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, ImageCms, ImageOps
from protocol import Oracle, Picture

RANDOM = np.random.default_rng(1)
WIDTH, HEIGHT = 13, 9


def chunk(name: bytes, data: bytes) -> bytes:
    """Encode one chunk."""
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def make(folder: Path) -> None:
    """Write each kind by hand, since Pillow writes few of them."""
    kinds = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
    for colour, depths in kinds.items():
        samples = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour]
        for depth in depths:
            size = (WIDTH * samples * depth + 7) // 8
            rows = [bytes(1 + size)]
            rows += [bytes([y % 5]) + RANDOM.bytes(size) for y in range(HEIGHT - 1)]
            head = b"\x89PNG\r\n\x1a\n"
            head += chunk(b"IHDR", struct.pack(">IIBB3x", WIDTH, HEIGHT, depth, colour))
            head += chunk(b"gAMA", struct.pack(">I", 55555))
            if colour == 3:
                head += chunk(b"PLTE", RANDOM.bytes(3 << depth))
            tail = chunk(b"IDAT", zlib.compress(b"".join(rows))) + chunk(b"IEND", b"")
            (folder / f"type{colour}-{depth}.png").write_bytes(head + tail)
            if colour < 4:
                key = chunk(b"tRNS", b"\x00\x80" if colour == 3 else bytes(2 * samples))
                (folder / f"type{colour}-{depth}-keyed.png").write_bytes(head + key + tail)

    image = Image.fromarray(RANDOM.integers(0, 256, (HEIGHT, WIDTH, 3), np.uint8))
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    image.save(folder / "profile.png", icc_profile=profile, dpi=(300, 150))
    image.convert("RGBA").save(folder / "opaque-alpha.png")
    exif = Image.Exif()
    exif[274] = 6
    image.save(folder / "turned.png", exif=exif)
    image.save(folder / "animated.png", save_all=True, append_images=[ImageOps.mirror(image)])


def read(path: Path) -> Picture:
    """Read with libpng, as Pillow drops 16-bit colour to 8 bits, and check it against Pillow."""
    samples = np.asarray(imagecodecs.png_decode(path.read_bytes()))
    image = Image.open(path)
    channels = samples.shape[2] if samples.ndim == 3 else 1
    if image.getexif().get(274, 1) != 1:
        samples = np.asarray(ImageOps.exif_transpose(image))
    elif samples.dtype == np.uint8:
        mode = ("L", "LA", "RGB", "RGBA")[channels - 1]
        np.testing.assert_array_equal(samples, np.asarray(image.convert(mode)), path.name)
    metres = {a: 0.0254 / d for a, d in zip("XY", image.info.get("dpi", ()), strict=False)}
    notes = {key: image.info.get(key) for key in ("gamma", "srgb", "chromaticity")}
    profile = image.info.get("icc_profile", b"")
    return Picture(samples, "YXS"[: samples.ndim], channels % 2 == 0, metres, profile, notes)


if __name__ == "__main__":
    Oracle((".png",), make, read, {"animated.png": "animation of 2 frames"}).main()
