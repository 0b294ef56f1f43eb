"""The accuracy checks that take too long for the tests. Exits with 1 if one misses its bound."""

import math
from collections.abc import Iterator

from runs import Check, Result, drive, recorded_peer_errors, run_checks, square

SPHERE = "--centre 0.5 0.5 0.7 --radius 0.15 --t-end 1".split()


def describe(result: Result) -> str:
    return ", ".join(f"{name} {error:.3e}" for name, error in result.errors.items()) + f" ({result.seconds:.1f} s)"


def below(bound: float, title: str, result: Result) -> Check:
    return f"{title}: {describe(result)}, bound {bound:g}", max(result.errors.values()) < bound


def peer() -> Iterator[Check]:
    """Linear geometry is the peer's very scheme; the curved ones must be about as good as its map."""
    for (scheme, level), known in recorded_peer_errors().items():
        bdf, geometry, boundary = [*scheme.split("-"), "multiplier"][:3]
        flags = [*square(level), "--start", "euler", "--bdf", bdf[-1], "--boundary", boundary]
        linear = geometry == "linear"
        variants = ["linear", "linear --coupling aitken"] if linear else ["isoparametric", "curved"]
        for variant in variants:
            result = drive([*flags, "--geometry", *variant.split()])
            ratios = [result.errors[name] / known[name] for name in known]
            text = f"{bdf} {boundary} {variant}, L = {level}: {describe(result)}, over the peer's"
            passed = all(0.95 < ratio < 1.05 if linear else ratio < 1.25 for ratio in ratios)
            yield f"{text} {ratios[0]:.4f} {ratios[1]:.4f}", passed


def high_order() -> Iterator[Check]:
    for level, dt, bound in (1, "0.005", 1e-8), (2, "0.002", 2e-10):
        flags = [*square(level)[:2], "--dt", dt, "--order", "4", "--bdf", "4"]
        yield below(bound, f"P4, BDF4, L = {level}, dt = {dt}", drive(flags))


def time_order() -> Iterator[Check]:
    for bdf in 1, 2, 3, 4:
        flags = [*square(1)[:2], "--order", "4", "--bdf", str(bdf)]
        coarse, fine = (drive([*flags, "--dt", dt]) for dt in ("0.025", "0.0125"))
        orders = [math.log2(coarse.errors[name] / fine.errors[name]) for name in fine.errors]
        yield f"BDF{bdf}: {describe(fine)}, orders {orders[0]:.2f} {orders[1]:.2f}", abs(orders[0] - bdf) < 0.3


def fitted() -> Iterator[Check]:
    yield below(1e-8, "ale_reference", drive([], program="ale_reference"))


def sphere() -> Iterator[Check]:
    flags = [*SPHERE, "--geometry", "linear", "--start", "euler"]
    results = {n: drive([*flags, "--h", str(1 / n), "--dt", str(0.4 / n)], "sphere") for n in (8, 12, 16)}
    for coarse, fine in (8, 12), (12, 16):
        order = math.log(results[coarse].errors["velocity"] / results[fine].errors["velocity"], fine / coarse)
        yield f"linear, h = 1/{fine}: {describe(results[fine])}, order {order:.2f}", order > 1.75
    flags = [*SPHERE, "--order", "3", "--bdf", "4", "--h", "0.084", "--dt", "0.05"]
    yield below(2e-5, "curved, P3, BDF4, h = 1/12", drive(flags, "sphere"))


def ellipse() -> Iterator[Check]:
    flags = "--axes 0.16 0.08 --centre 0.45 0.65 --angle 0.5 --inertia 0.008 --torque 0.05 --t-end 1".split()
    flags += "--order 4 --bdf 4 --h 0.02 --dt 0.01".split()
    for boundary in "multiplier", "nitsche":
        yield below(1e-6, f"ellipse, {boundary}", drive([*flags, "--boundary", boundary], "ellipse"))


if __name__ == "__main__":
    run_checks(__doc__, [peer, high_order, time_order, fitted, sphere, ellipse])
