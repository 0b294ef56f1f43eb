"""Lets discs and ellipses settle into heaps, and reports their least gap and the time for a step."""

import csv
import itertools
import math
import subprocess
import time

from runs import BIN, OUT, ROOT

Row = dict[str, float]
CASES = ROOT / "examples" / "cases"


def settle(case: str, count: int, *more: str) -> tuple[list[list[Row]], float]:
    """The states at each time of the first `count` bodies of a case, and the seconds for a step."""
    folder = OUT / f"{case}-{count}"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "bodies.csv").write_text("\n".join((CASES / f"{case}.csv").read_text().splitlines()[: count + 1]))
    flags = [
        "--config",
        CASES / f"{case}.toml",
        "--bodies",
        folder / "bodies.csv",
        "--out",
        folder,
        "--overwrite",
        *more,
    ]
    began = time.perf_counter()
    subprocess.run([BIN / "falling_body", *map(str, flags)], check=True)
    seconds = time.perf_counter() - began
    with (folder / "trajectory.csv").open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    frames = [rows[first : first + count] for first in range(0, len(rows), count)]
    return frames, seconds / (len(frames) - 1)


def least_gap(frame: list[Row], a: float, b: float) -> float:
    """Between ellipses of the semi-axes a ≥ b, and to the floor and sides, over b. Negative is an overlap."""

    def reach(body: Row, direction: float) -> float:
        turn = direction - body.get("angle", 0)
        return math.hypot(a * math.cos(turn), b * math.sin(turn))

    def gap(p: Row, q: Row) -> float:
        """The widest empty slab between two convex bodies."""
        dx, dy = q["x"] - p["x"], q["y"] - p["y"]
        directions = [math.atan2(dy, dx) + k / 100 for k in (range(-70, 71) if a > b else [0])]
        return max(dx * math.cos(d) + dy * math.sin(d) - reach(p, d) - reach(q, d) for d in directions)

    walls = (min(min(p["x"], 1 - p["x"]) - reach(p, 0), p["y"] - reach(p, math.pi / 2)) for p in frame)
    pairs = itertools.combinations(frame, 2)
    near = (gap(p, q) for p, q in pairs if math.hypot(p["x"] - q["x"], p["y"] - q["y"]) < 2.2 * a)
    return min(itertools.chain(walls, near)) / b


def main() -> None:
    for count in 10, 30, 100:
        _, seconds = settle("discs", count, *"--gravity 0 -0.05 --t-end 0.5 --quiet".split())
        print(f"{count} discs that sink without touching: {seconds:.3f} s a step\n", flush=True)
    for case, count, a, b in ("discs", 10, 0.035, 0.035), ("discs", 100, 0.035, 0.035), ("ellipses", 20, 0.07, 0.04):
        frames, seconds = settle(case, count)
        gap = min(least_gap(frame, a, b) for frame in frames)
        speed = max(math.hypot(body["vx"], body["vy"]) for body in frames[-1])
        print(f"{count} {case}: {seconds:.3f} s a step, least gap {gap:.1%}, last top speed {speed:.1e}\n", flush=True)


if __name__ == "__main__":
    main()
