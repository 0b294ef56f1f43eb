"""Times falling_body beside ngsxfem, on the same meshes and steps and one thread each. It takes 10 to 20 minutes."""

import argparse
import os
import statistics
import subprocess
import sys

from runs import BIN, OUT, ROOT, Result, drive, errors_of, square


def run_peer(flags: list[str], mode: str) -> Result:
    """The time is the peer's own figure, which leaves out Python's start-up."""
    command = [sys.executable, "-B", str(ROOT / "benchmarks" / "peer" / "falling_disc.py"), *flags]
    output = subprocess.check_output(
        [*command, "--mode", mode, "--out", str(OUT / "peer")],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        text=True,
    )
    return Result(float(output.split()[-1]), errors_of(OUT / "peer", "heat-disc"))


def run_ours(flags: list[str]) -> Result:
    runs = [drive(flags) for _ in range(5)]
    return Result(statistics.median(run.seconds for run in runs), runs[0].errors)


class Report:
    def __init__(self) -> None:
        self.rows = ["series,seconds,error"]
        print(f"{'':40}{'time':>11}{'velocity error':>16}{'position error':>16}")

    def add(self, series: str, level: str, result: Result, ours: Result | None = None) -> None:
        velocity, position = result.errors["velocity"], result.errors["position"]
        ratio = f"   ratio {result.seconds / ours.seconds:.1f}" if ours else ""
        print(f"{series:34}{level:6}{result.seconds:9.2f} s{velocity:16.3e}{position:16.3e}{ratio}", flush=True)
        self.rows.append(f"{series},{result.seconds},{velocity}")
        (OUT / "peer.csv").write_text("\n".join(self.rows) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--levels", type=int, nargs="+", choices=range(4), default=[0, 1, 2], help="of mesh and step")
    parser.add_argument(
        "--geometries", nargs="+", choices=["linear", "curved"], default=["linear", "curved"], help="ours"
    )
    parser.add_argument(
        "--modes", nargs="+", choices=["published", "tuned"], default=["tuned", "published"], help="of the peer"
    )
    args = parser.parse_args()

    report = Report()
    accurate = run_ours(["--config", str(ROOT / "examples" / "cases" / "accurate.toml")])
    report.add("stillmesh accurate.toml", "", accurate)
    for level in args.levels:
        for geometry in args.geometries:
            flags = [*square(level), "--order", "2", "--bdf", "2", "--start", "euler", "--geometry"]
            ours = run_ours([*flags, geometry])
            report.add(f"stillmesh {geometry}", f"L = {level}", ours)
            theirs = "linear" if geometry == "linear" else "isoparametric"
            for mode in args.modes:
                report.add(f"{mode} {theirs}", f"L = {level}", run_peer([*flags, theirs], mode), ours)
    subprocess.run([BIN / "plot_peer", OUT / "peer.csv", OUT / "peer.svg"], check=True)
    print(f"The plot is {OUT / 'peer.svg'}.")


if __name__ == "__main__":
    main()
