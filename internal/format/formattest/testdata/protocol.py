"""The Python side of formattest.Oracle.

`SCRIPT expect DIR [FOLDER]` fills DIR with files, made or copied from FOLDER, and records
what the oracle reads from them. `SCRIPT verify DIR` reads the copies that Go wrote.
"""

import base64
import json
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass
class Picture:
    """What an oracle read from a file."""

    samples: NDArray[Any]
    axes: str
    alpha: bool = False
    metres: dict[str, float] = field(default_factory=dict)
    profile: bytes = b""
    notes: dict[str, Any] = field(default_factory=dict)  # whatever else must survive writing


@dataclass
class Oracle:
    """How to make and read the files of one format."""

    suffixes: tuple[str, ...]
    make: Callable[[Path], None]
    read: Callable[[Path], Picture]
    refused: dict[str, str] = field(default_factory=dict)  # part of the message, by file name
    read_tolerance: int = 0  # for the worst sample
    write_tolerance: float = 0  # for the mean
    size_tolerance: float = 1e-9

    def main(self) -> None:
        """Do what the command line asks."""
        command, work, *source = sys.argv[1:]
        if command == "verify":
            for path in self.files(Path(work)):
                if path.name not in self.refused and not path.name.startswith("out-"):
                    self.verify(path)
            return
        if source:
            for path in self.files(Path(source[0])):
                shutil.copyfile(path, Path(work, path.name))
        else:
            self.make(Path(work))
        cases = [self.expect(path) for path in self.files(Path(work))]
        Path(work, "expect.json").write_text(json.dumps(cases))

    def files(self, folder: Path) -> list[Path]:
        """List the files of this format."""
        return sorted(path for path in folder.rglob("*") if path.suffix in self.suffixes)

    def expect(self, path: Path) -> dict[str, Any]:
        """Save a file's samples, and return the rest of what Go must read."""
        if path.name in self.refused:
            return {"File": path.name, "Refused": self.refused[path.name]}
        p = self.read(path)
        p.samples.astype(p.samples.dtype.newbyteorder("<")).tofile(f"{path}.raw")
        return {
            "File": path.name,
            "Type": p.samples.dtype.name,
            "Shape": p.samples.shape,
            "Axes": p.axes,
            "Alpha": p.alpha,
            "Metres": p.metres,
            "Profile": base64.b64encode(p.profile).decode(),
            "Tolerance": self.read_tolerance,
        }

    def verify(self, path: Path) -> None:
        """Check that Go's copy of a file reads like the original."""
        want, got = self.read(path), self.read(path.with_name("out-" + path.name))
        facts = [
            (p.samples.shape, p.samples.dtype.name, p.axes, p.alpha, p.notes, sorted(p.metres))
            for p in (got, want)
        ]
        assert facts[0] == facts[1], (path.name, facts)
        assert got.profile == want.profile, path.name
        for axis, size in want.metres.items():
            assert abs(got.metres[axis] / size - 1) <= self.size_tolerance, (path.name, got.metres)
        if self.write_tolerance:
            error = np.abs(got.samples.astype(float) - want.samples).mean()
            assert error <= self.write_tolerance, (path.name, error)
        else:
            np.testing.assert_array_equal(got.samples, want.samples, path.name)
