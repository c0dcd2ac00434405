"""Print seeded convolutions and SciPy's results for them, as JSON.

Shapes, axes and origins are printed fastest axis first, as Go takes them.
"""

import json
import sys

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

Array = NDArray[np.complex128]
Case = dict[str, object]

ROUNDS = 40
BOUNDARIES = ("constant", "nearest", "reflect", "mirror", "wrap")
FILL = 2.5

rng = np.random.default_rng(20240607)


def draw(shape: NDArray[np.int64], *, real: bool) -> Array:
    """Return normal samples."""
    size = tuple(int(n) for n in shape)
    imaginary = 0 if real else rng.normal(size=size)
    return np.asarray(rng.normal(size=size) + 1j * imaginary, dtype=np.complex128)


def pack(a: Array) -> Case:
    """Return an array as its shape and its pairs of real and imaginary parts."""
    flat = np.ascontiguousarray(a, dtype=np.complex128).ravel()
    return {"Shape": a.shape[::-1], "Parts": flat.view(np.float64).tolist()}


def case(x: Array, kernel: Array, y: Array, **settings: object) -> Case:
    """Return one job and its result."""
    return {"X": pack(x), "Kernel": pack(kernel), "Y": pack(y), **settings}


def one_round(rank: int, *, real: bool) -> list[Case]:
    """Return every mode and boundary on one input and one kernel."""
    longest = (300, 30, 10)[rank - 1]
    shape = rng.integers(1, longest, size=rank, endpoint=True)
    taps = rng.integers(1, shape, endpoint=True)
    x, kernel = draw(shape, real=real), draw(taps, real=real)
    cases = []
    for mode in ("full", "same", "valid"):
        for a, b in ((x, kernel), (kernel, x)):
            cases.append(case(a, b, signal.convolve(a, b, mode, "direct"), Mode=mode))
            y = signal.correlate(a, b, mode, "fft")
            cases.append(case(a, b, y, Mode=mode, Correlate=True))

    y = fft.ifftn(fft.fftn(x) * fft.fftn(kernel, x.shape))
    cases.append(case(x, kernel, y, Mode="circular"))

    origin = [k // 2 for k in kernel.shape[::-1]]
    for boundary in BOUNDARIES:
        fill = FILL if boundary == "constant" else 0
        y = ndimage.convolve(x, kernel, mode=boundary, cval=fill)
        cases.append(case(x, kernel, y, Mode="same", Boundary=boundary, Origin=origin, Fill=fill))

    axis = int(rng.integers(rank))
    batch = np.where(rng.random(rank) < 1 / 2, shape, 1)
    batch[axis] = taps[axis]
    kernel = draw(batch, real=real)
    y = signal.fftconvolve(x, kernel, "full", axes=axis)
    cases.append(case(x, kernel, y, Mode="full", Axes=[rank - 1 - axis]))
    return cases


if __name__ == "__main__":
    rounds = (one_round(1 + i % 3, real=i % 2 == 0) for i in range(ROUNDS))
    json.dump([c for cases in rounds for c in cases], sys.stdout)
