"""Build and run times beside release 1.0, and those of our own numerics beside Eigen's and Boost.Math's."""

import functools
import os
import shlex
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from runs import BIN, OUT, ROOT, Check, run_checks, square

RELEASE = "e905540"
FOLDER = OUT / "builds"

Command = list[str | Path]


def seconds(command: Command) -> float:
    """In processor time."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage.ru_utime + usage.ru_stime


def pairs(first: Command, second: Command, turns: int = 1) -> tuple[float, float]:
    """The median ratio of three pairs, and the second's median time.

    The machine's speed drifts, so short commands take several turns within a pair.
    """
    times = []
    for _ in range(3):
        firsts, others = zip(*((seconds(first), seconds(second)) for _ in range(turns)))
        times.append((statistics.mean(firsts), statistics.mean(others)))
    return statistics.median(a / b for a, b in times), statistics.median(b for _, b in times)


@functools.cache
def release() -> Path:
    folder = FOLDER / RELEASE
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def compiler(root: Path, source: Path, program: str, *flags: str | Path) -> Command:
    FOLDER.mkdir(parents=True, exist_ok=True)
    return [
        "g++",
        "-std=c++20",
        "-O2",
        "-march=native",
        f"-I{root / 'include'}",
        source,
        *flags,
        "-o",
        FOLDER / program,
    ]


def poisson() -> Iterator[Check]:
    tutorial = Path("examples/tutorials/poisson.cpp")
    library = BIN.parent / "libstillmesh_compiled.a"
    ways: tuple[tuple[str, Command, float], ...] = (
        ("the headers alone", [], 1.25),
        ("stillmesh::compiled", ["-DSTILLMESH_COMPILED", library], 1 / 3),
    )
    for name, flags, most in ways:
        ratio, before = pairs(
            compiler(ROOT, ROOT / tutorial, "now", *flags), compiler(release(), release() / tutorial, "then")
        )
        yield f"with {name}, Poisson builds in {ratio:.2f} times 1.0's {before:.1f} s", ratio <= most


def peer_runs() -> Iterator[Check]:
    """Our side of `./run bench peer`."""
    subprocess.run([release() / "run", "falling_body", "--help"], check=True, stdout=subprocess.DEVNULL)
    cases = {"1.0's accurate.toml": (["--config", str(release() / "examples/cases/accurate.toml")], 3)}
    for level, repeats in (0, 30), (1, 10), (2, 3):
        for geometry in "linear", "curved":
            flags = [*square(level), "--order", "2", "--bdf", "2", "--start", "euler", "--geometry", geometry]
            cases[f"L = {level}, {geometry}"] = flags, repeats

    for name, (flags, turns) in cases.items():
        words = [*flags, "--quiet", "--overwrite", "--out"]
        ratio, before = pairs(
            [BIN / "falling_body", *words, FOLDER / "run-now"],
            [release() / "build/release/bin/falling_body", *words, FOLDER / "run-then"],
            turns,
        )
        yield f"{name} takes {ratio:.2f} times 1.0's {before:.3f} s", ratio <= 1.1


def by_hand() -> Iterator[Check]:
    """Our own code may stay only where theirs is slower, in a run or in a build."""
    eigen = shlex.split(subprocess.check_output(["pkg-config", "--cflags", "eigen3"], text=True))

    def cases_of(program: Path) -> dict[str, float]:
        lines = subprocess.check_output([program], text=True).splitlines()
        return {name: float(value) for name, _, value in (line.rpartition(": ") for line in lines)}

    for source in sorted((ROOT / "benchmarks" / "by_hand").glob("*.cpp")):
        ours, theirs = (
            seconds(compiler(ROOT, source, name, *eigen, "-DNDEBUG", f"-D{name}")) for name in ("OURS", "THEIRS")
        )
        runs = [(cases_of(FOLDER / "THEIRS"), cases_of(FOLDER / "OURS")) for _ in range(3)]
        ratios = {name: statistics.median(a[name] / b[name] for a, b in runs) for name in runs[0][0]}
        shown = ", ".join(f"{ratio:.2f} ({name})" for name, ratio in ratios.items())
        text = f"{source.stem}: theirs adds {theirs - ours:.1f} s to a build, and takes {shown} times as long"
        yield text, theirs > ours + 0.2 or max(ratios.values()) > 1.1


if __name__ == "__main__":
    run_checks(__doc__, [poisson, peer_runs, by_hand])
