"""The drivers under MPI: their results, iterations, time and memory. Exits with 1 if a figure misses its bound."""

import csv
import os
import re
import statistics
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass

from runs import BIN, OUT, ROOT, Check, run_checks

FOLDER = OUT / "ranks"
CASES = {
    "heat in 2D": ("falling_body", "--centre 0.35 0.7 --velocity 0.6 -0.8 --mass 30"),
    "heat in 3D": ("falling_body", "--centre 0.4 0.4 0.65 --velocity 0.5 0.5 -0.8 --radius 0.2 --mass 30"),
    "the sphere": ("falling_body", "--centre 0.5 0.5 0.7 --radius 0.15"),
    "flow in 2D": ("settling", "--box 1 1 --centre 0.42 0.7 --radius 0.15 --velocity 0.3 -0.5 --viscosity 0.02"),
}


@dataclass
class Run:
    seconds: float
    memory: float  # of the largest rank, in GiB
    iterations: float  # the mean of all solves
    rows: list[dict[str, str]]


def run(case: str, flags: str, ranks: int = 0) -> Run:
    """Without ranks it is the serial driver, with its direct solver."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    program, problem = CASES[case]
    words = f"{problem} {flags} --start euler --quiet --overwrite".split()
    command = [str(BIN / program), *words, "--solver", "direct"]
    if ranks:
        launcher = [str(ROOT / "tools" / "mpirun-here"), str(ranks)]
        command = [*launcher, str(BIN / f"{program}_mpi"), *words, "--", "-ksp_converged_reason"]
    began = time.perf_counter()
    with (FOLDER / "log").open("w") as log:
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=FOLDER, stdout=log).pid, 0)
    seconds = time.perf_counter() - began
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    counts = [int(count) for count in re.findall(r"iterations (\d+)", (FOLDER / "log").read_text())]
    with (FOLDER / "out" / "trajectory.csv").open() as file:
        return Run(seconds, usage.ru_maxrss / 2**20, statistics.mean(counts or [0]), list(csv.DictReader(file)))


def results() -> Iterator[Check]:
    """Each body passes the middle of its box. The difference covers places, velocities and forces."""
    for case, h in ("heat in 2D", 0.025), ("heat in 3D", 0.125), ("flow in 2D", 0.05):
        flags = f"--h {h} --dt 0.04 --t-end 0.4"
        serial = run(case, flags).rows
        for ranks in 1, 2, 3, 4:
            pairs = zip(run(case, flags, ranks).rows, serial, strict=True)
            off = max(abs(float(row[key]) - float(known[key])) for row, known in pairs for key in known)
            yield f"{case} on {ranks} ranks: off by {off:.1e}", off < 1e-8


def iterations() -> Iterator[Check]:
    """Two steps, whose size follows h."""

    def count(case: str, h: float, level: int, ranks: int) -> float:
        dt = h / 2**level / 4
        return run(case, f"--h {h} --refine {level} --dt {dt} --t-end {2 * dt}", ranks).iterations

    for case, h in ("heat in 2D", 0.025), ("heat in 3D", 0.125), ("flow in 2D", 0.05):
        by_level = [count(case, h, level, 2) for level in (0, 1, 2)]
        by_ranks = [count(case, h, 1, 1), by_level[1], count(case, h, 1, 4), count(case, h, 1, 8)]
        for name, counts in ("0, 1 and 2 refinements", by_level), ("1, 2, 4 and 8 ranks", by_ranks):
            yield f"{case}, {name}: {', '.join(f'{n:.1f}' for n in counts)}", max(counts) <= 1.5 * counts[0]


def flow_in_3d() -> Iterator[Check]:
    """The iteration for flows, on the sphere of ten-cate.toml. Times are for the steps that a longer run has more."""

    def sphere(flags: str, ranks: int) -> Run:
        FOLDER.mkdir(parents=True, exist_ok=True)
        launcher = [ROOT / "tools" / "mpirun-here", str(ranks), BIN / "settling_mpi"] if ranks else [BIN / "settling"]
        words = f"--config {ROOT}/examples/cases/ten-cate.toml {flags} --timings --overwrite".split()
        began = time.perf_counter()
        output = subprocess.check_output([*launcher, *words], cwd=FOLDER, text=True)
        seconds = time.perf_counter() - began
        with (FOLDER / "out" / "trajectory.csv").open() as file:
            return Run(seconds, 0, int(re.findall(r"took (\d+) iterations", output)[0]), list(csv.DictReader(file)))

    serial, eight = (sphere("--t-end 0.025 --coupling-tolerance 1e-6", ranks) for ranks in (0, 8))
    off = max(abs(float(a[key]) - float(b[key])) for a, b in zip(serial.rows, eight.rows, strict=True) for key in a)
    yield f"8 ranks are off by {off:.1e}", off < 1e-8
    one, eight = (sphere("--steady --equations stokes", ranks) for ranks in (1, 8))
    text = f"a steady solve takes {one.iterations} iterations on one rank, and {eight.iterations} on 8"
    yield text, eight.iterations <= 1.3 * one.iterations

    def steps(ranks: int) -> float:
        short, long = (sphere(f"--fine-h 0.003 --t-end {end}", ranks).seconds for end in (0.025, 0.15))
        return long - short

    rounds = [[steps(ranks) for ranks in (0, 1, 2)] for _ in range(3)]
    slower, faster = (statistics.median(times[1] / times[other] for times in rounds) for other in (0, 2))
    yield f"one rank takes {slower:.2f} times as long as the serial driver", slower <= 2
    yield f"two ranks are {faster:.2f} times as fast as one", faster >= 1.7


def shares() -> Iterator[Check]:
    """A sphere crosses the box. The bound is on the most counted work of any rank in any step, over the mean,
    for up to 8 ranks."""
    for ranks in 2, 4, 8, 16:
        line = subprocess.check_output([ROOT / "tools" / "mpirun-here", str(ranks), BIN / "rank_shares"], text=True)
        (most,) = re.findall(r"([\d.]+) on \d+ new ones", line)
        yield line.strip(), float(most) <= 1.3 or ranks > 8


def large() -> Iterator[Check]:
    """Whole processes of six steps, with the mesh's distribution. The times are the medians of three rounds."""
    flags = f"--h {1 / 36} --dt 0.005 --t-end 0.03"
    rounds = [[run("the sphere", flags, ranks) for ranks in (1, 2)] for _ in range(3)]
    one, two = (statistics.median(result.seconds for result in runs) for runs in zip(*rounds))
    yield f"{3 * 71**3} unknowns: {one:.0f} s on one rank, {two:.0f} s on two: {one / two:.2f} times", one >= 1.5 * two
    whole, part = rounds[0][0].memory, run("the sphere", flags, 4).memory
    yield f"{whole:.2f} GiB on one rank, at most {part:.2f} on each of four: {part / whole:.0%}", part <= 0.4 * whole


if __name__ == "__main__":
    run_checks(__doc__, [results, iterations, flow_in_3d, shares, large])
