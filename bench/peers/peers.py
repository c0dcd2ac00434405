"""The sides of the benchmark that live in Python, timed inside this process.

Each line of standard input is a JSON list: the name of a method of Server, and its
arguments. Each is answered by one line of JSON. Libraries are imported when a side
needs them, so the others need not be installed.
"""

import ctypes
import json
import math
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.metadata import files, version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Step = Callable[[], object]
Transform = Callable[[Array, Array], object]  # from the first array into the second


@dataclass
class Job:
    shape: list[int]
    kernel: list[int]
    dtype: str
    workers: int
    iterations: int = 1


@dataclass
class Side:
    step: Step
    reset: Step = lambda: None  # not timed
    result: Array | None = None  # where step leaves its result, if it does not return it


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return zeros that start on a cache line, as the other sides' arrays do."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def nanoseconds(step: Step, times: int = 1) -> int:
    start = time.perf_counter_ns()
    for _ in range(times):
        step()
    return time.perf_counter_ns() - start


def fastest(sides: list[Side]) -> Side:
    """Try several ways to do one job, in turn, and keep the best."""
    best = [float("inf")] * len(sides)
    rounds, deadline = 0, time.perf_counter() + 0.2
    while len(sides) > 1 and (rounds < 3 or time.perf_counter() < deadline and rounds < 50):
        for i, side in enumerate(sides):
            side.reset()
            best[i] = min(best[i], nanoseconds(side.step))
        rounds += 1
    return sides[best.index(min(best))]


def product(data: Array, spectrum: Array, workers: int) -> Step:
    """Multiply in place, on threads if that is faster."""
    ways = [Side(lambda: np.multiply(data, spectrum, out=data))]
    if workers > 1:
        pool = ThreadPoolExecutor(workers)
        a, b = np.array_split(data, workers), np.array_split(spectrum, workers)
        ways.append(Side(lambda: list(pool.map(np.multiply, a, b, a))))
    return fastest(ways).step


def circular(
    x: Array,
    kernel: Array,
    job: Job,
    forward: Transform,
    inverse: Transform,
    empty: Callable[[tuple[int, ...], DTypeLike], Array] = aligned,
) -> Side:
    """Convolve in reused buffers with a kept spectrum. The transforms must not scale."""
    data = work = empty(x.shape, x.dtype)
    if not np.iscomplexobj(x):
        work = empty((*x.shape[:-1], x.shape[-1] // 2 + 1), np.result_type(x, np.complex64))
    data[...] = kernel
    forward(data, work)
    spectrum = empty(work.shape, work.dtype)
    np.divide(work, x.size, out=spectrum)
    work[...] = 0
    multiply = product(work, spectrum, job.workers)

    def step() -> None:
        forward(data, work)
        multiply()
        inverse(work, data)

    return Side(step, lambda: np.copyto(data, x), data)


def dfti(x: Array, direction: str) -> Transform:
    """Commit a descriptor through MKL's C interface; the numbers are from mkl_dfti.h."""
    path = next(f.locate() for f in files("mkl") or [] if f.name.startswith("libmkl_rt.so"))
    library, handle, real = ctypes.CDLL(str(path)), ctypes.c_void_p(), not np.iscomplexobj(x)

    def call(name: str, *arguments: object) -> None:
        if status := getattr(library, "Dfti" + name)(*arguments):
            raise SystemExit(f"Dfti{name} returned {status}")

    def longs(*values: int) -> object:
        return (ctypes.c_long * len(values))(*values)

    def strides(last: int) -> object:
        shape = (*x.shape[:-1], last)
        return longs(0, *(math.prod(shape[axis + 1 :]) for axis in range(x.ndim)))

    create = "CreateDescriptor_" + ("d" if x.real.itemsize == 8 else "s")
    domain = 33 if real else 32
    if x.ndim == 1:
        call(create + "_1d", ctypes.byref(handle), domain, ctypes.c_long(x.size))
    else:
        call(create + "_md", ctypes.byref(handle), domain, ctypes.c_long(x.ndim), longs(*x.shape))
    if real:
        layouts = strides(x.shape[-1]), strides(x.shape[-1] // 2 + 1)
        call("SetValue", handle, 10, 39)  # the half spectrum is stored as complex numbers
        call("SetValue", handle, 11, 44)  # not in place
        call("SetValue", handle, 12, layouts[direction != "Forward"])  # input
        call("SetValue", handle, 13, layouts[direction == "Forward"])  # output
    call("CommitDescriptor", handle)
    return lambda a, b: call("Compute" + direction, handle, a.ctypes, b.ctypes)


def mkl(x: Array, kernel: Array, job: Job) -> Side:
    """Take the faster of mkl_fft and the C interface, which keeps its descriptors."""
    import mkl_fft as fft

    ahead, back = (fft.fftn, fft.ifftn) if np.iscomplexobj(x) else (fft.rfftn, fft.irfftn)
    sizes = {} if np.iscomplexobj(x) else {"s": x.shape, "axes": range(x.ndim)}
    ways: list[tuple[Transform, Transform]] = [
        (lambda a, b: ahead(a, out=b), lambda b, a: back(b, norm="forward", out=a, **sizes)),
        (dfti(x, "Forward"), dfti(x, "Backward")),
    ]
    return fastest([circular(x, kernel, job, *way) for way in ways])


def ducc(x: Array, kernel: Array, job: Job) -> Side:
    from ducc0 import fft, misc

    def forward(a: Array, b: Array) -> None:
        (fft.c2c if a is b else fft.r2c)(a, out=b, nthreads=job.workers)

    def inverse(b: Array, a: Array) -> None:
        common = {"forward": False, "out": a, "nthreads": job.workers}
        if a is b:
            fft.c2c(b, **common)
        else:
            fft.c2r(b, lastsize=a.shape[-1], allow_overwriting_input=True, **common)

    def padded(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Rows that avoid strides of 4 KiB, as ducc's manual advises."""
        array: Array = misc.make_noncritical(np.zeros(shape, dtype))
        return array

    layouts = [aligned, padded] if x.ndim > 1 else [aligned]
    return fastest([circular(x, kernel, job, forward, inverse, empty) for empty in layouts])


def scipy_fft(x: Array, kernel: Array, job: Job) -> Side:
    from scipy import fft

    forward, inverse = (fft.fftn, fft.ifftn) if np.iscomplexobj(x) else (fft.rfftn, fft.irfftn)
    spectrum = forward(kernel, norm="forward")
    data = aligned(x.shape, x.dtype)

    def step() -> object:
        # scipy.fft takes no output array, but it overwrites complex input if allowed.
        work = forward(data, overwrite_x=True, workers=job.workers)
        work *= spectrum
        return inverse(work, x.shape, norm="forward", overwrite_x=True, workers=job.workers)

    return Side(step, lambda: np.copyto(data, x))


def scipy_signal(function: str) -> Callable[[Array, Array, Job], Side]:
    def prepare(x: Array, kernel: Array, job: Job) -> Side:
        from scipy import fft, signal

        def step() -> object:
            with fft.set_workers(job.workers):
                return getattr(signal, function)(x, kernel, mode="same")

        return Side(step)

    return prepare


def opencv(x: Array, kernel: Array, job: Job) -> Side:
    import cv2

    if x.ndim != 2 or np.iscomplexobj(x):
        raise SystemExit("OpenCV filters real arrays with two axes only")
    cv2.setNumThreads(job.workers)
    y, flipped = aligned(x.shape, x.dtype), np.flip(kernel).copy()  # filter2D correlates
    return Side(lambda: cv2.filter2D(x, -1, flipped, y, borderType=cv2.BORDER_CONSTANT))


def skimage(x: Array, kernel: Array, job: Job) -> Side:
    from scipy import fft
    from skimage.restoration import richardson_lucy

    deconvolve: Callable[..., Array] = richardson_lucy

    def step() -> object:
        with fft.set_workers(job.workers):
            return deconvolve(x, kernel, num_iter=job.iterations, clip=False)

    return Side(step)


PictureFilter = Callable[[Array], Array]


def scipy_pictures(kernel: Array, job: Job) -> PictureFilter:
    """Single precision with a kept spectrum, which is faster than fftconvolve."""
    from scipy import fft

    pad = [(k // 2, (k - 1) // 2) for k in kernel.shape]
    sizes = list(zip(job.shape, kernel.shape, strict=True))
    padded = [fft.next_fast_len(n + k - 1, real=True) for n, k in sizes]
    crop = tuple(slice(k - 1, k - 1 + n) for n, k in sizes)
    spectrum = fft.rfft2(kernel, padded)

    def apply(picture: Array) -> Array:
        work = fft.rfft2(np.pad(picture, pad, "symmetric").astype(np.float32), padded)
        work *= spectrum
        y = fft.irfft2(work, padded, overwrite_x=True)[crop]
        result: Array = np.clip(np.rint(y, out=y), 0, 65535, out=y).astype(np.uint16)
        return result

    return apply


def opencv_pictures(kernel: Array, job: Job) -> PictureFilter:
    import cv2

    cv2.setNumThreads(1)  # the pool has a process on every core
    flipped = np.flip(kernel).copy()
    return lambda picture: cv2.filter2D(picture, -1, flipped, borderType=cv2.BORDER_REFLECT)


picture_filter: PictureFilter  # the processes of a pool inherit it


def filter_file(source: Path, target: Path) -> None:
    import tifffile

    tifffile.imwrite(target, picture_filter(tifffile.imread(source)))


def pool(folder: Path, name: str, job: Job) -> Side:
    import tifffile  # noqa: F401 (imported once here, and not in each timed process)

    global picture_filter
    picture_filter = POOLS[name](np.load(folder / "kernel.npy"), job)
    paths = [(path, folder / name / path.name) for path in sorted((folder / "in").iterdir())]

    def step() -> None:
        with multiprocessing.get_context("fork").Pool(job.workers) as processes:
            processes.starmap(filter_file, paths, chunksize=1)

    return Side(step)


ARRAYS = {
    "mkl": mkl,
    "ducc0": ducc,
    "scipy": scipy_fft,
    "fftconvolve": scipy_signal("fftconvolve"),
    "oaconvolve": scipy_signal("oaconvolve"),
    "opencv": opencv,
    "skimage": skimage,
}
POOLS = {"scipy-pool": scipy_pictures, "opencv-pool": opencv_pictures}
DISTRIBUTIONS = {
    "cv2": ["opencv-python-headless"],
    "ducc0": ["ducc0"],
    "mkl_fft": ["mkl_fft", "mkl"],
    "numpy": ["numpy"],
    "scipy": ["scipy"],
    "skimage": ["scikit-image"],
    "tifffile": ["tifffile"],
}


def write_kernel(folder: str, job: Job) -> None:
    """Write a blur that is neither symmetric nor separable."""
    kernel = np.random.default_rng(2).random(job.kernel, np.float32)
    np.save(Path(folder, "kernel.npy"), kernel / kernel.sum())


def distance(a: Path, b: Path) -> float:
    import tifffile

    x, y = (np.load(p, mmap_mode="r") if p.suffix == ".npy" else tifffile.imread(p) for p in (a, b))
    if x.shape != y.shape or x.dtype != y.dtype:
        raise SystemExit(f"{a} and {b} differ in shape or type")
    apart = norm = 0.0
    for i in range(0, x.size, 1 << 20):
        u, v = (z.reshape(-1)[i : i + (1 << 20)].astype(np.float64) for z in (x, y))
        apart, norm = apart + np.square(u - v).sum(), norm + np.square(u).sum()
    return float(np.sqrt(apart / norm))


class Server:
    side: Side

    def prepare(self, name: str, folder: str, fields: dict[str, Any]) -> list[str]:
        """Set a side up on the files in a folder, and return its libraries' versions."""
        job = Job(**fields)
        if name in POOLS:
            self.side = pool(Path(folder), name, job)
        else:
            x = np.fromfile(Path(folder, "x"), job.dtype).reshape(job.shape)
            kernel = np.fromfile(Path(folder, "kernel"), job.dtype).reshape(job.kernel)
            self.side = ARRAYS[name](x, kernel, job)
        used = [
            d for module, names in DISTRIBUTIONS.items() if module in sys.modules for d in names
        ]
        return [f"Python {sys.version.split()[0]}", *(f"{d} {version(d)}" for d in used)]

    def run(self, times: int) -> int:
        """Do the job some times, and return the nanoseconds."""
        self.side.reset()
        return nanoseconds(self.side.step, times)

    def save(self, path: str) -> None:
        """Do the job once, and write the result's bytes."""
        self.side.reset()
        returned = self.side.step()
        np.ascontiguousarray(self.side.result if returned is None else returned).tofile(path)

    def write_pictures(self, folder: str, fields: dict[str, Any], count: int) -> None:
        import tifffile

        job, random = Job(**fields), np.random.default_rng(1)
        write_kernel(folder, job)
        Path(folder, "in").mkdir()
        for i in range(count):
            picture = random.integers(0, 1 << 16, job.shape, np.uint16)
            tifffile.imwrite(Path(folder, "in", f"{i:04}.tif"), picture)

    def write_volume(self, folder: str, fields: dict[str, Any]) -> None:
        job = Job(**fields)
        write_kernel(folder, job)
        np.save(Path(folder, "in.npy"), np.random.default_rng(1).random(job.shape, np.float32))

    def compare(self, ours: str, theirs: str) -> float:
        """Return the largest relative L2 distance between two files or two folders."""
        a, b = Path(ours), Path(theirs)
        if not b.is_dir():
            return distance(a, b)
        return max(distance(a / path.name, path) for path in b.iterdir())


if __name__ == "__main__":
    server = Server()
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        print(json.dumps(getattr(server, method)(*arguments)), flush=True)
