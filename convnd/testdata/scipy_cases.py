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

ROUNDS = 24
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


def migrations(rank: int, *, real: bool) -> list[Case]:
    """Return the calls of docs/migrating.md that one_round lacks."""
    shape = rng.integers(5, (60, 12, 7)[rank - 1], size=rank, endpoint=True)
    x, kernel = draw(shape, real=real), draw(rng.integers(1, 6, size=rank), real=real)
    taps = np.array(kernel.shape[::-1])
    cases = []

    def add(y: Array, weights: Array = kernel, **settings: object) -> None:
        cases.append(case(x, weights, y, **{"Mode": "same", **settings}))

    shift = (taps - 1) // 2 * rng.integers(-1, 2, size=rank)
    y = ndimage.convolve(x, kernel, origin=shift[::-1])
    add(y, Boundary="reflect", Origin=(taps // 2 + shift).tolist())
    y = ndimage.correlate(x, kernel, origin=shift[::-1])
    add(y, Boundary="reflect", Origin=((taps - 1) // 2 - shift).tolist(), Correlate=True)
    box = np.ones_like(kernel)
    add(ndimage.uniform_filter(x, kernel.shape), box, Boundary="reflect", Normalize=True)
    add(signal.oaconvolve(x, kernel), Mode="full")

    line, axis = draw(taps[:1], real=real), int(rng.integers(rank))
    axes = [rank - 1 - axis]
    y = ndimage.convolve1d(x, line, axis)
    add(y, line, Boundary="reflect", Origin=[len(line) // 2], Axes=axes)
    add(signal.lfilter(line, [1], x, axis), line, Origin=[0], Axes=axes)

    gains = draw(shape, real=False)
    add(np.fft.fftn(x) if not real else np.fft.rfftn(x.real), Call="transform")
    if not real:
        add(np.fft.ifftn(np.fft.fftn(x) * gains), gains, Call="spectrum")
    if rank == 1:
        add(np.convolve(x, kernel), Mode="full")
        add(np.convolve(x, kernel, "same"))
        add(np.correlate(x, kernel), Mode="valid", Correlate=True)
    if rank == 2:  # noqa: PLR2004 - the calls for pictures
        for theirs, ours in (("fill", "zero"), ("symm", "reflect"), ("wrap", "wrap")):
            add(signal.convolve2d(x, kernel, "same", theirs), Boundary=ours)
            y = signal.correlate2d(x, kernel, "same", theirs)
            add(y, Boundary=ours, Origin=(taps // 2).tolist(), Correlate=True)
    return cases


if __name__ == "__main__":
    makers = (one_round, migrations)
    rounds = (make(1 + i % 3, real=i % 2 == 0) for i in range(ROUNDS) for make in makers)
    json.dump([c for cases in rounds for c in cases], sys.stdout)
