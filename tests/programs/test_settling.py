"""Coarse versions of the flows in docs/validation.md."""

import math

import meshio
from running import REFERENCE, ROOT, ProgramTest, solves_in


class Settling(ProgramTest):
    def case(self, name, flags="", despite=None):
        self.drive(f"--config {ROOT}/examples/cases/{name}.toml {flags}", "settling", despite=despite)
        return self.rows()

    def test_the_cylinder_turns_at_the_published_rate(self):
        last = self.case("rot2d-1", "--order 3 --h 0.08 --fine-h 0.01")[-1]
        self.assertAlmostEqual(last["omega"] / 0.00505172, 1, delta=0.02)
        self.assertAlmostEqual(500 * last["fx"] / 5.579558, 1, delta=2e-4)
        front, back = self.rows("probes.csv")
        self.assertAlmostEqual((front["p"] - back["p"]) / 0.11752, 1, delta=2e-3)
        self.assertEqual(
            set(meshio.read(self.out / "field-00000.vtu").point_data), {"velocity", "pressure", "vorticity"}
        )

    def test_the_pulse_has_the_published_drag(self):
        rows = self.case(
            "dfg-2d3", "--order 3 --h 0.11 --fine-h 0.02 --grading 0.2 --dt 0.06 --t-end 4.2 --bdf 2", "Reynolds"
        )
        self.assertAlmostEqual(20 * max(row["fx"] for row in rows) / 2.950921575, 1, delta=0.01)

    def test_faxens_drag(self):
        self.assertAlmostEqual(self.case("faxen")[-1]["fx"] / 21.963553, 1, delta=1e-4)

    def test_concentric_spheres(self):
        self.assertAlmostEqual(
            self.case("concentric-spheres", "--order 2 --h 0.28")[-1]["vz"] * 2232 / 17, -1, delta=0.05
        )

    def test_the_settling_disc_meets_its_reference_without_spikes(self):
        rows = self.case("flow-disc", "--order 3 --bdf 3 --fine-h 0.04 --dt 0.02")
        errors = self.errors(REFERENCE / "flow-disc.csv")
        self.assertLess(max(errors["velocity"], errors["position"]), 1e-3)
        self.assertLess(max(errors["omega"], errors["angle"]), 3e-3)  # a sawtooth in time gives 2e-2 or more
        forces = [row["fy"] for row in rows if row["t"] > 0.5]
        weight = 0.5 * 9.81 * math.pi * 0.01
        self.assertLess(max(abs(a - 2 * b + c) for a, b, c in zip(forces, forces[1:], forces[2:])), 0.01 * weight)

    def test_the_iterative_solver_follows_the_direct_one_at_order_4(self):
        flags = "--fine-h 0.06 --start euler --t-end 0.2 --solver"
        direct, iterative = (self.case("flow-disc", f"{flags} {name}") for name in ("direct", "iterative"))
        self.assertLess(max(abs(a["vy"] - b["vy"]) for a, b in zip(direct, iterative)), 1e-5)

    def test_light_and_neutral_discs_take_the_steps_of_a_heavy_one_with_their_added_mass(self):
        for density in 0.1, 1.001, 5:
            flags = f"--box 2 2 --centre 1 1 --body-density {density} --viscosity 1e-3 --h 0.25 --fine-h 0.03"
            text = self.drive(f"{flags} --order 3 --start euler --dt 0.005 --t-end 0.05", "settling")
            self.assertLess(solves_in(text), 20, "solves")
            # Stokes's force on a cylinder, as a series in the layer's thickness over the radius.
            mass = density + 1 + 2.2 * math.pi * 0.01 / 4  # the walls add the last term
            layer = math.sqrt(1e-3 * 0.05) / 0.1
            a, b = 4 * layer / mass, 2 * layer**2 / mass
            share = 1 - a / math.gamma(2.5) + (a**2 - b) / 2 - (a**3 - 2 * a * b) / math.gamma(3.5)
            self.assertAlmostEqual(self.rows()[-1]["vy"] * mass / (9.81 * 0.05 * (1 - density)), share, delta=0.01)

    def test_faults_are_named(self):
        for flags, words in [
            ("--viscosity 0", "viscosity"),
            ("--body-density -1", "density"),
            ("--inflow left", '"xmin"'),
            ("--inflow xmin", "net outflow"),
            ("--inflow xmin --outflow xmin", "both"),
            ("--moving-wall ymax 1", "incomplete"),
            ("--vessel 0.3", "overlaps the vessel"),
            ("--fine-h 1e-9", "limit"),
            ("--probe 5 5", "--probe"),
        ]:
            self.refused(f"--h 0.1 {flags}", words, "settling")
        self.assertFalse(self.out.exists())
