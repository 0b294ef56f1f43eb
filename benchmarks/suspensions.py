"""Films, contact and suspensions, beside known values. Exits with 1 if one misses its bound."""

import csv
import itertools
import math
import os
import resource
import subprocess
from collections.abc import Iterator

from runs import BIN, OUT, ROOT, Check, run_checks

Rows = list[dict[str, float]]
FOLDER = OUT / f"suspensions-{os.getpid()}"
STOKES = "--steady --equations stokes --viscosity 1"


def read(name: str) -> Rows:
    with (FOLDER / name).open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def settle(flags: str) -> Rows:
    command = [BIN / "settling", *flags.split(), "--quiet", "--overwrite", "--out", FOLDER]
    subprocess.run(list(map(str, command)), cwd=ROOT, check=True)
    return read("trajectory.csv")


def case(name: str, flags: str = "") -> Rows:
    began = seconds()
    rows = settle(f"--config examples/cases/{name}.toml {flags}")
    print(f"       {name} {flags}: {seconds() - began:.0f} s")
    return rows


def close(name: str, found: float, known: float, share: float) -> Check:
    return f"{name} {found:.7g}, known {known:.7g}, off by {found / known - 1:.3%}", abs(found / known - 1) < share


def gap_disc() -> Iterator[Check]:
    with (ROOT / "data" / "reference" / "gap-disc.csv").open() as file:
        known = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    for mesh in "--h 0.03125", "--follow --fine-h 0.03125":
        costs = []
        for row in known:
            flags = f"{STOKES} --box 1 1 --order 3 --contact lubrication --mass 1 --fluid-density 1e-12 --gravity 1 -1"
            times = []
            for _ in range(3):
                began = seconds()
                (last,) = settle(f"{flags} {mesh} --centre 0.5 {0.1 * (1 + row['gap'])}")
                times.append(seconds() - began)
            costs.append(sorted(times)[1])
            errors = [last[name] / row[name] - 1 for name in ("vx", "vy")]
            errors.append(0.1 * (last["omega"] - row["omega"]) / row["vx"])
            text = ", ".join(f"{name} {error:.2%}" for name, error in zip(("vx", "vy", "ω R"), errors))
            yield f"{mesh}, gap {row['gap']}: {text}", max(map(abs, errors)) < 0.03
        yield f"the narrowest costs {costs[-1] / costs[0]:.2f} times the widest", costs[-1] < 5 * costs[0]


def brenner() -> Iterator[Check]:
    for gap, known in (1, 2.1255356), (0.1, 11.459157), (0.01, 101.89617), (0.001, 1002.3533):
        (last,) = case("brenner", f"--centre 50 50 {1 + gap}")
        yield close(f"gap {gap}: K", -1 / (6 * math.pi * last["vz"]), known, 0.03)


def sliding() -> Iterator[Check]:
    """A free sphere under a force along the wall, against the film of Goldman, Cox and Brenner (1967)."""
    for gap in 0.003, 0.0001:
        log = math.log(gap)
        drag, twist = 0.9588 - 8 / 15 * log, -0.1895 - log / 10
        pull, brake = -0.2526 - 2 / 15 * log, 0.3817 - 2 / 5 * log
        speed = 1 / (6 * math.pi * (drag - pull * twist / brake))
        (last,) = case("brenner", f"--centre 50 50 {1 + gap} --gravity 1 0 0")
        yield close(f"gap {gap}: speed", last["vx"], speed, 0.03)
        yield close(f"gap {gap}: angular velocity", last["omega_y"], speed * twist / brake, 0.05)


def ellipse() -> Iterator[Check]:
    """The other run has no lubrication, and cells of the gap's width in it. If tilted, vy is a small difference."""
    for angle, gap in itertools.product((0, 0.6, math.pi / 2), (0.003, 0.0003)):
        a, b, s, c = 0.2, 0.1, math.sin(angle), math.cos(angle)
        depth = math.hypot(a * s, b * c)
        x = 0.5 - (a * a - b * b) * s * c / depth
        flags = f"{STOKES} --box 1 1 --axes {a} {b} --angle {angle} --centre 0.5 {depth + gap} --mass 1"
        flags += " --fluid-density 1e-12 --gravity 1 -1 --h 0.03125"
        (ours,) = settle(f"{flags} --order 3 --contact lubrication")
        zone = 2 * math.sqrt(gap * (a * b) ** 2 / depth**3)
        (known,) = settle(f"{flags} --order 4 --fine-h {gap} --grading 0.15 --fine-box {x - zone} 0 {x + zone} {gap}")
        miss = math.hypot(ours["vx"] - known["vx"], ours["vy"] - known["vy"], b * (ours["omega"] - known["omega"]))
        error = miss / math.hypot(known["vx"], known["vy"], b * known["omega"])
        across = ours["vy"] / known["vy"] - 1
        text = f"angle {angle:.2f}, gap {gap}: off by {error:.2%}, and vy alone by {across:.2%}"
        yield text, error < 0.05 and (angle == 0.6 or abs(across) < 0.05)


def bounce() -> Iterator[Check]:
    """The weights give the Stokes numbers by Schiller and Naumann's drag. Speeds are those at a gap of 0.1 radii."""
    for stokes in 5, 27, 60, 152:
        reynolds = 9 * stokes / 8
        gravity = 0.75 * 24 / reynolds * (1 + 0.15 * reynolds**0.687) / 7
        rows = case("bounce", f"--viscosity {1 / reynolds} --gravity 0 0 {-gravity}")
        passes = [
            a["vz"] + (b["vz"] - a["vz"]) * (0.55 - a["z"]) / (b["z"] - a["z"])
            for a, b in itertools.pairwise(rows)
            if (a["z"] < 0.55) != (b["z"] < 0.55)
        ]
        found = -8 / 9 * reynolds * next(row["vz"] for row in rows if row["z"] < 2.5)
        if stokes < 10:
            heights = [2 * row["z"] - 1 for row in rows]
            rise = max(now - least for now, least in zip(heights, itertools.accumulate(heights, min)))
            yield f"St = {found:.1f}: it rises by {rise:.1e} radii", rise < 1e-5
            continue
        restitution, known = -passes[1] / passes[0], 0.97 * math.exp(-35 / found)
        yield f"St = {found:.1f}: restitution {restitution:.3f}, known {known:.3f}", abs(restitution - known) < 0.15


def bed() -> Iterator[Check]:
    """Once the discs are down, the steps grow fivefold. None may be split below those of the fall."""
    flags = "--config", "examples/cases/bed.toml", "--checkpoint-every", "50", "--out", str(FOLDER)
    for more in "--overwrite", "--resume --dt 0.2 --t-end 40":
        command = [str(BIN / "settling"), *flags, *more.split()]
        lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
        split = [line for line in lines if "split" in line]
        yield (
            " ".join([*(line for line in lines if "solves of" in line), *split]),
            all(float(line.split()[-1][:-1]) >= 0.04 for line in split),
        )
    rows = read("trajectory.csv")
    frames = [rows[first : first + 300] for first in range(0, len(rows), 300)]
    speeds = [max(math.hypot(body["vx"], body["vy"]) for body in frame) for frame in frames]

    def gaps(frame: Rows) -> list[float]:
        centres = [(body["x"], body["y"]) for body in frame]
        walls = [min(x, 1 - x, y) / 0.02 - 1 for x, y in centres]
        return walls + [math.dist(a, b) / 0.02 - 2 for a, b in itertools.combinations(centres, 2)]

    least = min(min(gaps(frame)) for frame in frames)
    touching = sum(gap < 0.00202 for gap in gaps(frames[-1]))
    yield f"least gap {least:.6f} radii; {touching} contacts at the end", least > 0.00199 and touching > 300
    yield f"top speed {max(speeds):.2g}, at the end {speeds[-1]:.1e}", speeds[-1] < 1e-3 * max(speeds)


def arrays() -> Iterator[Check]:
    flags = f"{STOKES} --periodic x y --box 1 1 --gravity 0 0 --pressure-gradient -1 0 --fix x y angle --order 4"
    discs = (0.1, 24.831675), (0.2, 51.526949), (0.3, 102.881304), (0.4, 217.89431), (0.5, 532.548)
    for (share, known), centre in itertools.product(discs, ("0.5 0.5", "0.93 0.02")):
        (last,) = settle(f"{flags} --h 0.04 --radius {math.sqrt(share / math.pi)} --centre {centre}")
        drag = last["fx"] / read("suspension.csv")[0]["mean_vx"]
        yield close(f"discs at {centre}, fraction {share}: drag", drag, known, 1e-3)
    flags = f"{STOKES} --periodic x y z --box 1 1 1 --gravity 0 0 0 --pressure-gradient -1 0 0 --fix x y z --order 3"
    spheres = (0.027, 2.0077), (0.125, 4.2916), (0.216, 7.443)
    for (share, known), centre in itertools.product(spheres, ("0.5 0.5 0.5", "0.93 0.02 0.1")):
        radius = (0.75 * share / math.pi) ** (1 / 3)
        (last,) = settle(f"{flags} --h 0.125 --fine-h {radius / 4} --radius {radius} --centre {centre}")
        drag = last["fx"] / (6 * math.pi * radius * read("suspension.csv")[0]["mean_vx"])
        yield close(f"spheres at {centre}, fraction {share}: drag", drag, known, 1e-3)


def squirmer() -> Iterator[Check]:
    flags = f"{STOKES} --vessel 1 --radius 0.5 --squirm 1 --order 3"
    (last,) = settle(f"{flags} --box 2.2 2.2 --centre 1.1 1.1 --gravity 0 0 --h 0.1")
    yield close("disc", last["vx"], 3 / 10, 1e-3)
    (last,) = settle(f"{flags} --box 2.2 2.2 2.2 --centre 1.1 1.1 1.1 --gravity 0 0 0 --h 0.16")
    yield close("sphere", last["vx"], 47 / 93, 1e-3)


def peaks(rows: Rows, name: str) -> list[tuple[float, float]]:
    """The times and heights of a column's maxima, from parabolas through three equal steps."""
    found = []
    for before, row, after in zip(rows, rows[1:], rows[2:]):
        a, b, c = before[name], row[name], after[name]
        if a < b >= c:
            offset = (a - c) / (2 * (a - 2 * b + c))
            found.append((row["t"] + offset * (after["t"] - row["t"]), b - (a - c) * offset / 4))
    return found


def shedding() -> Iterator[Check]:
    rows = case("dfg-2d2")
    (first, _), *_, (last, lift) = peaks(rows, "fy")[-3:]
    yield close("largest drag", 20 * max(row["fx"] for row in rows if row["t"] > first), 3.2274, 0.005)
    yield close("largest lift", 20 * lift, 0.9866, 0.02)
    yield close("Strouhal number", 0.1 * 2 / (last - first), 0.3018, 0.005)


def migration() -> Iterator[Check]:
    last = case("segre-silberberg")[-1]
    yield close("distance from the wall", last["y"], 0.2723, 0.02)
    yield close("angular velocity", last["omega"], -0.0505, 0.02)


def fast_sphere() -> Iterator[Check]:
    yield close("Reynolds number", -144 * case("uhlmann-dusek")[-1]["vz"], 185.08, 0.01)


def coarse_wake() -> Iterator[Check]:
    rows = case("dfg-2d2", "--viscosity 5e-5 --order 2 --h 0.04 --fine-h 0.025 --bdf 2 --dt 0.01 --t-end 10")
    drags = [20 * row["fx"] for row in rows if row["t"] > 2]
    text = f"drag from {min(drags):.2f} to {max(drags):.2f} until t = {rows[-1]['t']:g}"
    yield text, rows[-1]["t"] == 10 and min(drags) > 0 and max(drags) < 6


if __name__ == "__main__":
    contact = [gap_disc, brenner, sliding, ellipse, bounce, bed]
    run_checks(__doc__, [*contact, arrays, squirmer, shedding, migration, fast_sphere, coarse_wake])
