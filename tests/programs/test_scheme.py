"""Flows at long, short and changing steps, in contact, and at rest."""

import math

from running import REFERENCE, ProgramTest

DISC = "--order 3 --h 0.2 --fine-box 0.2 0.7 0.55 1.65"
DROP = "--h 0.1 --radius 0.2 --contact repulsion"


def roughness(values):
    """The amplitude of a sawtooth."""
    for _ in range(4):
        values = [(b - a) / 2 for a, b in zip(values, values[1:])]
    return max(map(abs, values))


class Scheme(ProgramTest):
    def settle(self, flags, despite=None):
        self.drive(flags, "settling", despite=despite)
        return self.rows()

    def disc_errors(self, flags):
        self.settle(flags)
        return self.errors(REFERENCE / "flow-disc.csv")

    def test_the_disc_meets_its_reference_at_a_cell_in_each_step(self):
        self.assertLess(max(self.disc_errors(f"{DISC} --bdf 4 --fine-h 0.035 --dt 0.05").values()), 1e-4)

    def test_order_4_beats_order_3_with_two_cells_to_the_radius(self):
        """Forces under the guess's convection would put the disc in the wrong places."""
        flags = "--h 0.2 --fine-box 0.2 0.7 0.55 1.65 --bdf 4 --fine-h 0.05 --dt 0.05"
        cubic, quartic = (self.disc_errors(f"{flags} --order {order}") for order in (3, 4))
        for name, error in quartic.items():
            self.assertLess(error, cubic[name] / 2, name)

    def test_equal_steps_of_bdf3_reach_the_end(self):
        errors = self.disc_errors("--order 3 --bdf 3 --h 0.2 --fine-h 0.033 --dt 0.025 --start euler")
        self.assertLess(max(errors.values()), 3e-3)

    def test_an_ellipse_turns_without_a_sawtooth(self):
        flags = "--box 0.4 0.8 --centre 0.2 0.65 --axes 0.05 0.025 --angle 0.7853981634 --body-density 1.1"
        flags += " --gravity 0 -981 --h 0.1 --fine-h 0.017 --start euler --t-end 0.24 --order 3 --bdf 3 --dt 0.004"
        omega = [row["omega"] for row in self.settle(flags)]
        self.assertAlmostEqual(omega[-1], 1.12, delta=0.04)
        self.assertLess(roughness(omega[10:]), 0.005 * max(map(abs, omega)))

    def test_the_extended_history_warns_past_its_limit_and_only_there(self):
        flags = "--order 2 --bdf 3 --h 0.2 --fine-h 0.05 --start euler --t-end 0.8 --history extended"
        self.settle(f"{flags} --dt 0.01")
        self.warned(f"{flags} --dt 0.08", "--history carried", "settling")

    def test_a_bounce_loses_height(self):
        for bdf in 1, 2, 3, 4:
            flags = f"{DROP} --centre 0.5 0.6 --bdf {bdf}"
            rows = self.settle(f"{flags} --box 1 1 --body-density 100 --viscosity 0.1 --start euler")
            self.assertLess(max(row["y"] for row in rows if row["t"] > 0.3), 0.49, bdf)
            for history in "extended", "carried":
                result = self.call(f"{flags} --mass 12 --nu 0.1 --gravity 0 -9.81 --dt 0.01 --history {history}")
                self.assertEqual(result.returncode, 0, result.stderr)
                self.assertLess(max(row["y"] for row in self.rows() if row["t"] > 0.3), 0.6, bdf)

    def test_a_heavy_body_squeezes_a_light_one_out(self):
        """Newton's method needs its secants for the first pair, and the others need steps in halves."""
        flags = "--box 1 1 --h 0.1 --viscosity 0.03 --bodies bodies.csv --contact repulsion --start euler --dt 0.02"
        for lower, upper in [
            ("0.5,0.2,1.3,0.01", "0.58,0.15,2.4,1000"),
            ("0.58,0.15,2.6,10", "0.57,0.2,0.6,1000"),
            ("0.27,0.15,1.1,0.01", "0.32,0.2,0.2,300"),
        ]:
            (self.folder / "bodies.csv").write_text(f"y,a,x,b,angle,density\n0.23,0.2,{lower}\n0.7,0.2,{upper}\n")
            rows = self.settle(f"{flags} --t-end 0.4", "Reynolds")
            self.assertEqual([round(row["t"] / 0.02, 9) for row in rows[::2]], list(range(21)))
            self.assertLess(max(row["y"] for row in rows[3::2]), 0.7)

    def test_a_disc_on_the_floor_comes_to_rest(self):
        rows = self.settle(f"{DROP} --box 1 0.6 --centre 0.5 0.221 --body-density 10 --start euler --t-end 5 --bdf 4")
        self.assertLess(max(math.hypot(row["vx"], row["vy"], 0.2 * row["omega"]) for row in rows if row["t"] > 4), 1e-4)

    def test_a_flow_that_dies_away_runs_to_its_end(self):
        flags = "--box 1 1 --h 0.1 --radius 0.2 --centre 0.5 0.5 --viscosity 1 --gravity 0 0 --omega 1 --start euler"
        last = self.settle(f"{flags} --t-end 100 --dt 0.05")[-1]
        self.assertEqual(last["t"], 100)
        self.assertLess(abs(last["omega"]), 1e-12)

    def test_a_short_last_step_has_the_force_of_the_one_before(self):
        for more in "", "--history extended", "--fix y --inflow ymin --outflow ymax":
            *_, before, last = self.settle(f"--h 0.05 --start euler --dt 0.003333 --t-end 0.1 {more}")
            self.assertAlmostEqual(last["fy"] / before["fy"], 1, delta=0.01)
            if "--fix" not in more:
                self.assertAlmostEqual(last["fy"], 0.106, delta=1e-3)

    def test_a_tolerance_chooses_the_steps_of_a_flow(self):
        errors = self.disc_errors("--tolerance 1e-4")
        self.assertLess(max(errors["velocity"], errors["position"]), 3e-3)
