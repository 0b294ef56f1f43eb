"""Times falling_body beside ngsxfem, on the same mesh and steps and one thread each."""

import argparse
import os
import statistics
import subprocess
import sys

from runs import OUT, ROOT, Result, drive, errors_of, square


def run_peer(flags: list[str], mode: str) -> Result:
    """The time is the peer's own figure, which leaves out Python's start-up."""
    command = [sys.executable, "-B", str(ROOT / "benchmarks" / "peer" / "falling_disc.py"), *flags]
    output = subprocess.check_output(
        [*command, "--mode", mode, "--out", str(OUT / "peer")],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        text=True,
    )
    return Result(float(output.split()[-1]), errors_of(OUT / "peer", "disc"))


def show(name: str, result: Result, remark: str = "") -> None:
    velocity, position = result.errors["velocity"], result.errors["position"]
    print(f"{name:20}{result.seconds:9.2f} s{velocity:16.3e}{position:16.3e}   {remark}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--level", type=int, choices=range(4), default=2, help="square-L.msh, with dt = 0.02 / 2^L")
    parser.add_argument("--bdf", choices=["1", "2"], default="2", help="the order in time")
    parser.add_argument(
        "--geometry",
        choices=["linear", "isoparametric", "curved"],
        default="linear",
        help="ours; the peer meets curved with its isoparametric geometry",
    )
    parser.add_argument(
        "--modes", nargs="+", choices=["published", "tuned"], default=["tuned", "published"], help="of the peer"
    )
    args = parser.parse_args()

    flags = [*square(args.level), "--order", "2", "--bdf", args.bdf, "--start", "euler", "--geometry"]
    print(f"Level {args.level}, P2, BDF{args.bdf}, {args.geometry} geometry. The peer takes minutes at level 2.\n")
    print(f"{'':20}{'time':>11}{'velocity error':>16}{'position error':>16}")
    runs = [drive([*flags, args.geometry, "--threads", "1"]) for _ in range(5)]
    ours = Result(statistics.median(run.seconds for run in runs), runs[0].errors)
    show("stillmesh", ours, "the median of 5 runs")
    for mode in args.modes:
        peer = run_peer([*flags, "linear" if args.geometry == "linear" else "isoparametric"], mode)
        show(f"ngsxfem, {mode}", peer, f"ratio {peer.seconds / ours.seconds:.0f}")


if __name__ == "__main__":
    main()
