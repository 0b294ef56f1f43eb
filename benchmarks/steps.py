"""The flow's history at long and changing steps, for docs/validation.md. Exits with 1 if a check fails."""

import csv
import itertools
import math
import os
import statistics
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from meshes import write_cylinder
from runs import BIN, OUT, ROOT, Check, errors_between, run_checks

FOLDER = OUT / "steps"
REFERENCES = ROOT / "data" / "reference"
DISC = "--h 0.2 --fine-box 0.2 0.7 0.55 1.65"
ELLIPSE = "--h 0.2 --fine-box 0.2 0.75 0.7 1.65 --axes 0.125 0.08 --angle 0.5 --centre 0.4 1.5"


@dataclass
class Run:
    rows: list[dict[str, float]]
    errors: dict[str, float]

    def sawtooth(self, *columns: str) -> float:
        """The largest amplitude that alternates over the last half, as a share of the largest value."""
        count = max(5, sum(2 * row["t"] >= self.rows[-1]["t"] for row in self.rows[:-1]))
        values = [[row[name] for row in self.rows[-1 - count : -1]] for name in columns]
        for _ in range(4):
            values = [[(b - a) / 2 for a, b in itertools.pairwise(column)] for column in values]
        largest = max(abs(row[name]) for row in self.rows for name in columns)
        return max(abs(value) for column in values for value in column) / largest


def settle(flags: str, reference: Path | None, keep: Path | None = None, program: str = "settling") -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        file = (keep or Path(scratch)) / "trajectory.csv"
        command = [BIN / program, *flags.split(), "--threads", "1", "--quiet", "--overwrite", "--out", file.parent]
        subprocess.run(list(map(str, command)), cwd=FOLDER, check=True)
        with file.open() as text:
            rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(text)]
        return Run(rows, errors_between(file, reference) if reference else {})


def settle_each(flags: list[str], reference: Path | None) -> Iterator[Run]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        yield from pool.map(lambda one: settle(one, reference), flags)


def settle_all(flags: list[str], reference: Path | None = REFERENCES / "flow-disc.csv") -> list[Run]:
    return list(settle_each(flags, reference))


def listed(errors: dict[str, float]) -> str:
    return ", ".join(f"{name} {error:.1e}" for name, error in errors.items())


def long_steps() -> Iterator[Check]:
    settings = ["--fine-h 0.035 --dt 0.05", "--fine-h 0.018 --dt 0.1"]
    for flags, run in zip(settings, settle_all([f"{DISC} --order 3 --bdf 4 {flags}" for flags in settings])):
        yield f"{flags}: {listed(run.errors)}", max(run.errors.values()) < 1e-4


def orders() -> Iterator[Check]:
    """A free disc swings in a channel's flow. There the step's error outweighs the mesh's, also for BDF4."""
    flags = "--box 1.4 0.8 --h 0.1 --fine-h 0.05 --fine-box 0.3 0.1 1.1 0.6 --radius 0.15 --centre 0.55 0.33"
    flags += " --gravity 0 0 --viscosity 0.05 --inflow xmin --outflow xmax --inflow-pulse 0.25 --t-end 2 --order 3"
    settle(f"{flags} --bdf 4 --dt 0.003125", None, FOLDER / "swing")
    for bdf in 1, 2, 3, 4:
        runs = settle_all([f"{flags} --bdf {bdf} --dt {dt}" for dt in (0.025, 0.0125)], FOLDER / "swing/trajectory.csv")
        order = math.log2(runs[0].errors["velocity"] / runs[1].errors["velocity"])
        yield f"BDF{bdf}: order {order:.2f}; {listed(runs[1].errors)}", order > bdf - 0.3


def elements() -> Iterator[Check]:
    for h in 0.05, 0.036, 0.025:
        cubic, quartic = settle_all([f"{DISC} --bdf 4 --dt 0.025 --fine-h {h} --order {order}" for order in (3, 4)])
        better = all(error < cubic.errors[name] for name, error in quartic.errors.items())
        yield f"h = {h}: P3 {listed(cubic.errors)}; P4 {listed(quartic.errors)}", better


def halving(name: str, cases: list[str], sizes: tuple[float, float], reference: Path) -> Iterator[Check]:
    """A sawtooth is measured in ω, or for a sphere that does not turn in its velocity.

    It would grow on the finer mesh, where the noise of the cut falls. The coarser mesh's error may cancel some of
    the step's, which the first case with that step, of the highest order, shows alone.
    """
    results = settle_each([f"{name} {case} --fine-h {h}" for case in cases for h in sizes], reference)
    of_step: dict[str, Run] = {}
    for case in cases:
        coarse, fine = next(results), next(results)
        step = of_step.get(case.partition("--bdf")[2], coarse)
        of_step.setdefault(case.partition("--bdf")[2], fine)
        growth = max(error / coarse.errors[key] for key, error in fine.errors.items())
        bounded = all(error < 1.5 * max(coarse.errors[key], step.errors[key]) for key, error in fine.errors.items())
        before, tooth = (run.sawtooth("omega" if "omega" in run.rows[0] else "vz") for run in (coarse, fine))
        text = f"{case}: errors times {growth:.2f}, sawtooth {before:.1e} to {tooth:.1e}; {listed(fine.errors)}"
        yield text, bounded and tooth < 0.01


def schemes(orders: list[int], steps: Sequence[object]) -> list[str]:
    return [f"--order {k} --bdf {bdf} --dt {dt}" for k, bdf, dt in itertools.product(orders, (2, 3, 4), steps)]


def disc() -> Iterator[Check]:
    """At the top speed, these steps cross from 0.1 cells of the coarser mesh to 3 of the finer."""
    yield from halving(DISC, schemes([4, 3, 2], [0.125, 0.0375, 0.01]), (0.05, 0.025), REFERENCES / "flow-disc.csv")


def ellipse() -> Iterator[Check]:
    settle(f"{ELLIPSE} --order 4 --bdf 4 --fine-h 0.018 --dt 0.0125", None, FOLDER / "ellipse")
    cases = schemes([4, 3, 2], [0.15, 0.05, 0.01])
    yield from halving(ELLIPSE, cases, (0.05, 0.025), FOLDER / "ellipse" / "trajectory.csv")


def sphere() -> Iterator[Check]:
    write_cylinder(FOLDER / "cylinder.msh", radius=0.05, height=0.16, across=6, along=8)
    flags = "--mesh cylinder.msh --centre 0.05 0.05 0.1275 --radius 0.0075 --body-density 1120 --fluid-density 960"
    flags += " --viscosity 0.058 --grading 0.8 --fix rx ry rz --start euler"
    header, *lines = (REFERENCES / "flow-sphere.csv").read_text().splitlines(keepends=True)
    for dt, end in (0.1, 0.8), (0.025, 0.5), (0.008, 0.32):
        (FOLDER / "sphere.csv").write_text(header + "".join(line for line in lines if float(line.split(",")[0]) <= end))
        yield from halving(f"{flags} --t-end {end}", schemes([2], [dt]), (0.009, 0.0045), FOLDER / "sphere.csv")


def short_steps() -> Iterator[Check]:
    """Each body has three cells to its radius."""
    flat = "--h 0.2 --fine-h 0.0333 --centre 0.37 1.5 --dt 0.01"
    solid = "--box 1 1 1.25 --h 0.25 --fine-h 0.07 --fine-box 0.3 0.3 0.45 0.7 0.7 0.95 --grading 0.8"
    solid += " --centre 0.48 0.51 0.75 --radius 0.21 --viscosity 0.05 --dt 0.01"
    cases = [(f"P{order}", f"{flat} --order {order}", 0.4, "fy") for order in (2, 3, 4)] + [("3D", solid, 0.08, "fz")]
    for (name, flags, end, force), history in itertools.product(cases, ("carried", "extended")):
        shares = 0.1, 1e-3, 1.01e-6  # below 1e-6, a remainder joins the step before
        runs = settle_all([f"{flags} --history {history} --start euler --t-end {end + 0.01 * s}" for s in shares], None)
        misses = []
        for share, run in zip(shares, runs):
            before, last, short = (row[force] for row in run.rows[-3:])
            misses.append(abs(short / (last + share * (last - before)) - 1))
        yield f"{name}, {history}: the force is off by {', '.join(f'{m:.3%}' for m in misses)}", max(misses) < 0.01


def tolerances() -> Iterator[Check]:
    values = [1e-3, 1e-4, 1e-5, 1e-6]
    for tolerance, run in zip(values, settle_all([f"--tolerance {value}" for value in values])):
        yield f"default case, {tolerance}: {len(run.rows) - 1} steps, {listed(run.errors)}", run.rows[-1]["t"] == 1.5
    runs = settle_all([f"{DISC} --order 4 --bdf 4 --fine-h 0.036 --tolerance {value}" for value in values])
    errors = [run.errors["velocity"] for run in runs]
    for tolerance, run, before in zip(values, runs, [math.inf, *errors]):
        yield f"P4, BDF4, {tolerance}: {len(run.rows) - 1} steps, {listed(run.errors)}", run.errors["velocity"] < before


def extended_limit() -> Iterator[Check]:
    """A body crosses cells of the size 0.05 at the speed 1, in the longest steps that raise no warning."""
    for program, order, bdf in itertools.product(("falling_body", "settling"), (2, 3, 4), (2, 3, 4)):
        teeth = []
        for cells in 0.1, 0.3, 1:
            dt = 0.05 * cells
            nu = 1.01 * dt * 4**order * (2**bdf - 1) / 64
            height = round(30 * dt + 0.7, 1)
            flags = f"--box 0.6 {height} --h 0.05 --centre 0.28 {height - 0.3} --radius 0.15 --velocity 0.02 -1"
            flags += f" --mass 1e9 --gravity 0 0 {'--viscosity' if program == 'settling' else '--nu'} {nu}"
            flags += f" --history extended --order {order} --bdf {bdf} --start euler --dt {dt} --t-end {30 * dt}"
            rows = settle(flags, None, program=program).rows
            teeth.append(Run(rows[15:], {}).sawtooth("fy"))
        yield f"{program}, P{order}, BDF{bdf}: sawtooth {', '.join(f'{t:.0e}' for t in teeth)}", max(teeth) < 0.03


def cost() -> Iterator[Check]:
    """The median of three pairs, in processor time."""
    for flags in (
        "--t-end 0.5 --start euler",
        f"{DISC} --order 3 --bdf 3 --fine-h 0.035 --start euler --t-end 0.8",
        f"{DISC} --order 4 --bdf 4 --fine-h 0.036 --start euler --dt 0.004 --t-end 0.2",
    ):
        ratios = [seconds(f"{flags} --history carried") / seconds(f"{flags} --history extended") for _ in range(3)]
        yield f"{flags}: carried over extended {statistics.median(ratios):.2f}", statistics.median(ratios) < 1.25


def seconds(flags: str) -> float:
    before = os.times().children_user
    settle(flags, None)
    return os.times().children_user - before


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    run_checks(
        __doc__, [long_steps, orders, elements, short_steps, tolerances, extended_limit, cost, disc, ellipse, sphere]
    )
