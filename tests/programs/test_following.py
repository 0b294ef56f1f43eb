"""Meshes that follow, symmetry, the tank, and settings for a given accuracy."""

import math

from running import REFERENCE, ROOT, ProgramTest

CASES = f"{ROOT}/examples/cases"
SPHERE = f"--config {CASES}/fast-sphere.toml"
AXIAL = "--axisymmetric --tank 0.5"


class Following(ProgramTest):
    def settle(self, flags, **more):
        return self.drive(flags, "settling", **more)

    def test_the_fast_disc_meets_its_reference(self):
        self.assertIn("followed by", self.settle(f"--config {CASES}/fast-disc.toml"))
        self.assertLess(max(self.errors(REFERENCE / "flow-disc.csv").values()), 2e-4)

    def test_an_accuracy_is_met(self):
        for wanted in 1e-2, 1e-4:
            self.settle(f"--accuracy {wanted}")
            self.assertLess(self.errors(REFERENCE / "flow-disc.csv")["velocity"], 0.58 * wanted)
        self.assertIn("--order 2 --follow --fine-h 0.03 ", self.settle("--accuracy 1e-2 --order 2 --fine-h 0.03"))

    def test_an_accuracy_is_met_with_aitken_and_in_a_narrow_tank(self):
        self.settle("--accuracy 1e-3 --coupling aitken --grading 0.8")
        self.assertLess(self.errors(REFERENCE / "flow-disc.csv")["velocity"], 0.58e-3)
        speeds = []
        for wanted in 1e-3, 3e-5:
            self.settle(f"--axisymmetric --tank 0.13 --t-end 0.5 --accuracy {wanted} --probe 0.02 0.02 0.5")
            speeds.append(self.rows()[-1]["vz"])
        self.assertAlmostEqual(speeds[0] / speeds[1], 1, delta=3e-3)
        self.assertTrue(math.isnan(self.rows("probes.csv")[0]["p"]))

    def test_a_small_vessel_leaves_the_dry_mesh_coarse(self):
        output = self.settle("--accuracy 1e-2 --vessel 0.2 --box 1e4 1e4 --centre 5e3 5e3 --t-end 0.05")
        self.assertIn("The results are in", output)

    def test_each_history_and_geometry_follows(self):
        flags = "--follow --fine-h 0.025 --bdf 3 --order 3 --dt 0.02"
        for more in "--history carried --boundary nitsche", "--geometry isoparametric":
            self.assertIn("followed by", self.drive(f"{flags} {more}"))
            self.assertLess(self.errors()["velocity"], 1e-5)

    def test_a_disc_falls_straight_down_a_symmetric_mesh(self):
        spins = []
        for more in "", "--symmetric", "--symmetric --follow --fine-h 0.04":
            self.settle(f"--centre 0.5 1.5 --h 0.063 --start euler --dt 0.05 --t-end 0.5 {more}")
            spins.append(max(abs(row["omega"]) for row in self.rows()))
        self.assertGreater(spins[0], 1e-4)
        self.assertLess(max(spins[1:]), 2e-6)

    def test_the_axisymmetric_sphere_meets_its_reference_in_the_columns_of_3d(self):
        self.settle(f"{SPHERE} --axisymmetric --order 4 --fine-h 0.0026 --grading 0.6 --dt 0.016")
        self.assertLess(max(self.errors(REFERENCE / "flow-sphere.csv").values()), 1e-6)
        columns = list(self.rows()[0])

        short = f"{SPHERE} --start euler --dt 0.02 --t-end 0.04 --probe 0.06 0.055 0.13"
        found = []
        for more in "--order 2", "--axisymmetric --fine-h 0.002":
            self.settle(f"{short} {more}")
            self.assertEqual(list(self.rows()[0]), columns)
            found.append(self.rows()[-1] | {f"probe {key}": value for key, value in self.rows("probes.csv")[0].items()})
        for key, share in ("vz", 0.02), ("fz", 0.02), ("x", 1e-4), ("probe ux", 0.15), ("probe uy", 0.15):
            self.assertAlmostEqual(found[0][key] / found[1][key], 1, delta=share, msg=key)

    def test_a_sphere_in_a_round_vessel_has_the_exact_drag(self):
        steady = "--axisymmetric --steady --equations stokes --viscosity 1 --order 4 --follow --fine-h 0.04 --h 0.1"
        self.settle(f"{steady} --box 1 1 1 --vessel 0.47 --centre 0.5 0.5 0.5 --radius 0.2 --body-density 2")
        ratio = 0.2 / 0.47
        wall = (1 - ratio**5) / (1 - 9 / 4 * ratio + 5 / 2 * ratio**3 - 9 / 4 * ratio**5 + ratio**6)
        self.assertAlmostEqual(self.rows()[-1]["vz"] * wall / (-2 / 9 * 9.81 * 0.04), 1, delta=1e-6)

    def test_a_small_sphere_drifts_with_the_flow_in_a_pipe(self):
        pipe = "--inflow zmin --outflow zmax --gravity 0 0 0 --steady --equations stokes --centre 0.5 0.5 1"
        self.settle(f"{AXIAL} {pipe} --radius 0.05 --accuracy 1e-4")
        self.assertAlmostEqual(self.rows()[-1]["vz"], 1 - 2 / 3 * 0.1**2, delta=1e-4)  # Faxén's law

    def test_a_tank_repels_like_a_wall(self):
        flags = "--tank 0.5 --box 1 1 0.8 --centre 0.68 0.68 0.4 --radius 0.23 --h 0.2 --gravity 7 7 0 --body-density 5"
        flags += " --viscosity 0.2 --start euler --dt 0.04 --t-end 0.16"
        self.refused(flags, "overlaps the vessel", "settling")
        self.settle(f"{flags} --contact repulsion")
        for row in self.rows():
            self.assertLess(math.hypot(row["x"] - 0.5, row["y"] - 0.5), 0.27)

    def test_faulty_flags_are_refused(self):
        for flags, words in (
            ("--follow", "give --fine-h"),
            ("--follow --fine-h 0.05 --refine 1", "excludes"),
            ("--accuracy 0", "from 1e-7"),
            ("--tank 0.6", "wider than the box"),
            ("--tank 0.5 --inflow xmin", "outside the --tank"),
            ("--grading 0.5", "requires --fine-h"),
            ("--tank 0.3 --dim 2", "is for 3D"),
            (f"{AXIAL} --centre 0.4 0.5 1", "off the axis"),
            (f"{AXIAL} --gravity 1 0 -1", "not along z"),
            (f"{AXIAL} --omega 0 0 1", "turns"),
            (f"{AXIAL} --axes 0.1 0.2 0.1", "not round"),
            (f"{AXIAL} --outflow xmax", "name zmin or zmax"),
        ):
            self.refused(flags, words, "settling")
        self.warned("--axisymmetric --accuracy 0.01 --t-end 0.5", "a box is not round", "settling")

    def test_a_checkpoint_tells_whether_its_mesh_followed(self):
        flags = "--fine-h 0.05 --h 0.25 --start euler --t-end 0.02 --checkpoint-every 1"
        for before, after, words in ("", "--follow", "did not follow"), ("--follow", "", "mesh followed"):
            self.drive(f"{flags} {before}")
            self.refused(f"{flags} {after} --resume", words, overwrite=False)
