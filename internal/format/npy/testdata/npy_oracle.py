"""Makes .npy files of every type, order and version, and reads them with NumPy."""

import itertools
from pathlib import Path

import numpy as np
from protocol import Oracle, Picture

RANDOM = np.random.default_rng(1)
CODES = ["b1", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8", "c8", "c16"]
REFUSED = {
    "py3-objarr.npy": "object (pickled) arrays",
    "structured.npy": "structured arrays",
    "text.npy": "string arrays",
    "dates.npy": "datetime arrays",
    "empty.npy": "axis 1 of shape 2x0x4 is empty",
}


def make(folder: Path) -> None:
    """Write each type in both byte orders and both layouts, and some files to refuse."""
    versions = itertools.cycle([(1, 0), (2, 0), (3, 0)])
    for code, mark, fortran in itertools.product(CODES, "<>", [False, True]):
        values = RANDOM.normal(0, 50, (3, 1, 4, 5)) + 1j * RANDOM.normal(0, 50, (3, 1, 4, 5))
        if code[0] != "c":
            values = values.real if code[0] == "f" else values.real.astype(int) // 30 * 30
        array = values.astype(mark + code)
        with (folder / f"{code}-{ord(mark)}-{fortran}.npy").open("wb") as file:
            stored = np.asfortranarray(array) if fortran else array
            np.lib.format.write_array(file, stored, next(versions))
    np.save(folder / "line.npy", np.arange(7.0))
    np.save(folder / "structured.npy", np.zeros(3, "i4,f8"))
    np.save(folder / "text.npy", np.array(["a", "b"]))
    np.save(folder / "dates.npy", np.zeros(3, "M8[s]"))
    np.save(folder / "empty.npy", np.zeros((2, 0, 4)))


def read(path: Path) -> Picture:
    """Read a file. A scalar counts as one sample."""
    return Picture(np.atleast_1d(np.load(path)), "")


if __name__ == "__main__":
    Oracle((".npy",), make, read, REFUSED).main()
