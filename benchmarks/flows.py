"""The flows of docs/validation.md, beside their published values. Exits with 1 if one misses its bound."""

import csv
import itertools
import math
import subprocess
import time
from collections.abc import Iterator

from runs import BIN, OUT, ROOT, Check, errors_of, run_checks

Rows = list[dict[str, float]]
FOLDER = OUT / "settling"


def read(name: str) -> Rows:
    with (FOLDER / name).open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def settle(case: str, flags: str = "") -> Rows:
    command = [BIN / "settling", "--config", f"examples/cases/{case}.toml", *flags.split()]
    began = time.perf_counter()
    subprocess.run([*map(str, command), "--quiet", "--overwrite", "--out", FOLDER], cwd=ROOT, check=True)
    print(f"       {case} {flags}: {time.perf_counter() - began:.0f} s")
    return read("trajectory.csv")


def near(name: str, found: float, known: float, bound: float) -> Check:
    return f"{name} {found:.9g}, known {known:.9g}, off by {found - known:.1e}", abs(found - known) < bound


def cylinder() -> Iterator[Check]:
    last = settle("dfg-2d1")[-1]
    front, back = read("probes.csv")
    yield near("drag", 500 * last["fx"], 5.57953523384, 1e-5)
    yield near("lift", 500 * last["fy"], 0.010618948146, 2e-6)
    yield near("pressure difference", front["p"] - back["p"], 0.11752016697, 1e-4)
    yield near("free rotation", settle("rot2d-1")[-1]["omega"], 0.00505172, 5e-6)


def pulse() -> Iterator[Check]:
    rows = settle("dfg-2d3")
    yield near("largest drag", 20 * max(row["fx"] for row in rows), 2.950921575, 2.9e-3)
    yield near("largest lift", 20 * max(row["fy"] for row in rows), 0.47795, 4.7e-3)


def stokes() -> Iterator[Check]:
    yield near("Faxén's drag", settle("faxen")[-1]["fx"], 21.963553, 2.1e-2)
    speed = -settle("concentric-spheres")[-1]["vz"]
    yield near("concentric spheres' drag", math.pi / 6 / speed, 372 * math.pi / 17, 6.8e-2)


def disc() -> Iterator[Check]:
    settle("flow-disc")
    for name, error in errors_of(FOLDER, "flow-disc").items():
        yield f"{name} error {error:.1e}", error < 1e-4


def densities() -> Iterator[Check]:
    """Halving the step shows that the common one resolves each."""
    for density, height in (0.1, 0.4), (1.001, 1.5), (1.5, 1.5):
        flags = f"--body-density {density} --centre 0.35 {height} --order 3 --bdf 3 --fine-h 0.04 --t-end 1 --dt"
        coarse, fine = (settle("flow-disc", f"{flags} {dt}")[-1]["vy"] for dt in (0.01, 0.005))
        yield near(f"density {density}: last velocity", coarse, fine, 2e-3 * abs(fine))


def sphere() -> Iterator[Check]:
    yield near("peak speed", max(-row["vz"] for row in settle("ten-cate")), 0.12224, 0.05 * 0.12224)


def two_discs() -> Iterator[Check]:
    rows = settle("two-discs")
    pairs = list(zip(rows[::2], rows[1::2]))
    gaps = [(math.hypot(a["x"] - b["x"], a["y"] - b["y"]) / 0.125 - 2, a["t"]) for a, b in pairs]
    kiss = next((t for gap, t in gaps if gap < 0.15), math.inf)
    tumble = next((a["t"] for a, b in pairs if a["y"] < b["y"]), math.inf)
    text = f"kiss at t = {kiss:g}, side by side at {tumble:g}; gaps of {min(gaps)[0]:.2f} to {gaps[-1][0]:.2f} radii"
    yield text, kiss < tumble < math.inf and 0 < min(gaps)[0] < gaps[-1][0] / 2


def heap() -> Iterator[Check]:
    rows = settle("heap")
    frames = [rows[first : first + 20] for first in range(0, len(rows), 20)]
    speeds = [max(math.hypot(body["vx"], body["vy"]) for body in frame) for frame in frames]
    pairs = (pair for frame in frames for pair in itertools.combinations(frame, 2))
    gap = min(math.hypot(a["x"] - b["x"], a["y"] - b["y"]) / 0.075 - 2 for a, b in pairs)
    top = max(body["y"] for body in frames[-1])
    text = f"highest centre {top:.2f}, least gap {gap:.1%}, top speed {max(speeds):.2f}, at the end {speeds[-1]:.1e}"
    yield text, top < 0.55 and gap > 0 and speeds[-1] < 0.05 * max(speeds)


def moving_disc() -> Iterator[Check]:
    def orders(coarse: str, fine: str) -> list[float]:
        texts = (subprocess.check_output([BIN / "moving_disc", *words.split()], text=True) for words in (coarse, fine))
        return [math.log2(float(a) / float(b)) for a, b in zip(*(text.split()[2::3] for text in texts))]

    velocity, pressure = orders("0.1 0.01 4", "0.05 0.005 4")
    yield f"P3, BDF4, dt ~ h: orders {velocity:.2f} and {pressure:.2f}", velocity > 3.75 and pressure > 2.75
    for bdf, h in (1, 0.05), (2, 0.05), (3, 0.035):  # at 0.05 the mesh's error in the pressure hides BDF3's
        found = orders(f"{h} 0.05 {bdf} extended", f"{h} 0.025 {bdf} extended")
        yield f"extended, BDF{bdf}: orders {found[0]:.2f} and {found[1]:.2f}", min(found) > bdf - 0.25


if __name__ == "__main__":
    run_checks(__doc__, [moving_disc, cylinder, stokes, disc, densities, two_discs, heap, pulse, sphere])
