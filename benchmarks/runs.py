"""Runs the drivers, and measures their errors."""

import argparse
import csv
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "out" / "bench"
BIN = ROOT / "build" / "release" / "bin"

Check = tuple[str, bool]


@dataclass
class Result:
    seconds: float
    errors: dict[str, float]


def square(level: int) -> list[str]:
    """The flags for the mesh and the step of a level."""
    return ["--mesh", str(ROOT / "data" / "meshes" / f"square-{level}.msh"), "--dt", str(0.02 / 2**level)]


def errors_between(run: Path, reference: Path) -> dict[str, float]:
    tool = ROOT / "tools" / "trajectory_error"
    words = subprocess.check_output([sys.executable, tool, run, reference], text=True).split()
    return {name: float(value) for name, value in zip(words[::2], words[1::2])}


def errors_of(folder: Path, reference: str) -> dict[str, float]:
    return errors_between(folder / "trajectory.csv", ROOT / "data" / "reference" / f"{reference}.csv")


def drive(flags: list[str], reference: str = "disc", program: str = "falling_body") -> Result:
    """The time is that of the whole process, its pictures included."""
    folder = OUT / program
    began = time.perf_counter()
    subprocess.run([BIN / program, *flags, "--quiet", "--overwrite", "--out", folder], check=True)
    return Result(time.perf_counter() - began, errors_of(folder, f"heat-{reference}"))


def recorded_peer_errors() -> dict[tuple[str, int], dict[str, float]]:
    with (ROOT / "benchmarks" / "peer" / "errors.csv").open() as file:
        return {
            (row["scheme"], int(row["level"])): {name: float(row[name]) for name in ("velocity", "position")}
            for row in csv.DictReader(file)
        }


def run_checks(description: str, groups: list[Callable[[], Iterator[Check]]]) -> None:
    """Runs the groups that the command line names, and exits."""
    named = {group.__name__: group for group in groups}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    missed = 0
    for name in parser.parse_args().only:
        for text, passed in named[name]():
            print("ok    " if passed else "MISSED", text, flush=True)
            missed += not passed
    sys.exit(missed > 0)
