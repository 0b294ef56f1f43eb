"""How time and memory grow with the size and fall with threads. Exits with 1 if a figure misses its bound."""

import csv
import os
import statistics
import subprocess
import time
from collections.abc import Iterator

from runs import BIN, OUT, ROOT, Check, drive, run_checks

FOLDER = OUT / "scaling"
SPHERE = "--centre 0.5 0.5 0.7 --radius 0.15 --start euler"


def measure(flags: str, program: str = "falling_body") -> tuple[float, float]:
    """The seconds of the whole process, and its peak memory in GiB."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    more = ["--quiet", "--overwrite"] if program == "falling_body" else []
    began = time.perf_counter()
    process = subprocess.Popen([BIN / program, *flags.split(), *more], cwd=FOLDER, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"{program} {flags} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 2**20


def per_step(flags: str, dt: float, few: int, many: int) -> tuple[float, float]:
    """The difference of two runs leaves out the set-up and the pictures."""
    (short, _), (long, memory) = (measure(f"{flags} --dt {dt} --t-end {steps * dt}") for steps in (few, many))
    return (long - short) / (many - few), memory


def refinement() -> Iterator[Check]:
    """The medians of three rounds."""
    sizes = 0.0125, 0.003125
    rounds = [[per_step(f"--start euler --h {h}", h / 5, 3, round(0.3 / h) + 3) for h in sizes] for _ in range(3)]
    coarse, fine = ([statistics.median(figures) for figures in zip(*runs)] for runs in zip(*rounds))
    for name, unit, before, after in zip(("a step", "memory"), ("s", "GiB"), coarse, fine):
        yield f"{name}: {before:.3f} to {after:.3f} {unit}, {after / before:.1f}-fold", after < 25 * before


def composed() -> Iterator[Check]:
    mesh = os.path.relpath(ROOT / "data" / "meshes" / "square-2.msh", FOLDER)
    model = f"--mesh {mesh} --dt 0.005 --geometry linear --start euler"
    ratio = statistics.median(measure(f"{mesh} 0.005", "falling_disc")[0] / measure(model)[0] for _ in range(7))
    yield f"falling_disc takes {ratio:.2f} times as long as the model", ratio < 1.3


def threads() -> Iterator[Check]:
    flags = f"{SPHERE} --order 3 --h 0.084 --dt 0.05 --t-end 0.5 --solver direct"
    one, two = (measure(f"{flags} --threads {count}")[0] for count in (1, 2))
    yield f"P3 in 3D: {one:.1f} s on one thread, {two:.1f} s on two, {one / two:.2f} times as fast", one > 1.5 * two


def solvers() -> Iterator[Check]:
    for n in 12, 16, 20:
        flags = f"{SPHERE} --h {1 / n} --solver"
        direct, iterative = (per_step(f"{flags} {name}", 0.4 / n, 2, 5)[0] for name in ("direct", "iterative"))
        chosen = iterative if (2 * n + 1) ** 3 > 30000 else direct
        text = f"{(2 * n + 1) ** 3} nodes: a step takes {direct:.2f} s direct and {iterative:.2f} s iterative"
        yield text, chosen < 1.5 * min(direct, iterative)


def million() -> Iterator[Check]:
    """The first three steps cannot predict the body's place well, and take two solves each."""
    seconds, memory = per_step(f"{SPHERE} --h {1 / 36}", 0.01, 3, 9)
    yield f"{3 * 71**3} unknowns: {seconds:.1f} s a step, {memory:.1f} GiB", seconds < 10 and memory < 8


def finest() -> Iterator[Check]:
    """The finest run of the paper's best scheme."""
    with (ROOT / "data" / "reference" / "published-errors.csv").open() as file:
        known = min(csv.DictReader(file), key=lambda row: float(row["velocity_error"]))
    result = drive(f"--h 0.003 --dt {1.5 / 2400} --start euler".split())
    for name, error in result.errors.items():
        bound = float(known[f"{name}_error"])
        text = f"{name} error {error:.2e}, published {bound:.2e} ({result.seconds:.0f} s)"
        yield text, error < 1.25 * bound


if __name__ == "__main__":
    run_checks(__doc__, [refinement, composed, threads, solvers, million, finest])
