"""Contact, periodic boxes and swimmers from the command line."""

import math

from running import ProgramTest

STOKES = "--steady --equations stokes --viscosity 1"
CROWD = "--box 1 1 --periodic x --fill 8 --h 0.05 --start euler --dt 0.05 --contact lubrication --friction 0.3"
CROWD += " --body-density 10 --viscosity 0.02"


class SuspensionTest(ProgramTest):
    def test_a_sphere_on_the_axis_has_brenners_drag(self):
        flags = f"{STOKES} --axisymmetric --box 100 100 50 --tank 50 --radius 1 --mass 1 --fluid-density 1e-12"
        flags += " --gravity 0 0 -1 --order 3 --follow --fine-h 0.3333 --contact lubrication"
        for gap, known in (1, 2.1255356), (0.1, 11.459157), (0.01, 101.89617), (0.001, 1002.3533):
            self.drive(f"{flags} --centre 50 50 {1 + gap}", "settling")
            self.assertAlmostEqual(-1 / (6 * math.pi * known * self.rows()[0]["vz"]), 1, delta=0.03)

    def test_a_sphere_slides_and_squeezes_its_film_in_3d(self):
        flags = f"{STOKES} --box 60 60 30 --radius 1 --mass 1 --fluid-density 1e-12 --centre 30 30 1.001"
        self.drive(f"{flags} --gravity 1 0 -1 --follow --fine-h 0.3 --grading 0.6 --contact lubrication", "settling")
        (last,) = self.rows()
        self.assertAlmostEqual(-6 * math.pi * 1002.35 * last["vz"], 1, delta=0.03)
        self.assertAlmostEqual(6 * math.pi * 4.5365 * last["vx"], 1, delta=0.03)  # Goldman, Cox and Brenner

    def test_only_a_fast_sphere_rebounds(self):
        flags = "--box 6 6 6 --tank 3 --axisymmetric --centre 3 3 1 --radius 0.5 --body-density 8 --gravity 0 0 0"
        flags += " --velocity 0 0 -1 --contact lubrication --restitution 0.97 --follow --fine-h 0.12 --order 3"
        for viscosity, low, high in (0.12, -1, 0), (0.015, 0.4, 0.8):
            self.drive(f"{flags} --viscosity {viscosity} --start quick --dt 0.04 --t-end 1.2", "settling")
            self.assertTrue(low <= max(row["vz"] for row in self.rows()) <= high + 1e-6)

    def test_a_sphere_in_an_array_and_a_squirmer(self):
        radius = (0.75 * 0.125 / math.pi) ** (1 / 3)
        flags = f"{STOKES} --periodic x y z --box 1 1 1 --gravity 0 0 0 --pressure-gradient 0 0 -1 --fix x y z"
        self.drive(f"{flags} --order 3 --h 0.125 --radius {radius} --centre 0.9 0 0.1", "settling")
        drag = self.rows()[0]["fz"] / (6 * math.pi * radius * self.rows("suspension.csv")[0]["mean_vz"])
        self.assertAlmostEqual(drag / 4.2916, 1, delta=1e-3)
        flags = f"{STOKES} --vessel 1 --radius 0.5 --squirm 2 --order 3 --box 2.2 2.2 --centre 1.1 1.1 --gravity 0 0"
        self.drive(f"{flags} --h 0.1 --angle {math.pi / 2}", "settling")
        self.assertAlmostEqual(self.rows()[0]["vy"], 0.6, delta=6e-4)

    def test_a_crowd_resumes_with_the_same_bytes(self):
        names = "trajectory.csv", "suspension.csv", "stresslets.csv"
        self.drive(f"{CROWD} --roughness 0.01 --t-end 1.5", "settling")
        whole = [(self.out / name).read_bytes() for name in names]
        self.assertAlmostEqual(min(row["y"] for row in self.rows()), 0.101, delta=1e-5)
        self.assertAlmostEqual(self.rows("suspension.csv")[-1]["fraction"], 0.08 * math.pi, delta=1e-5)
        self.drive(f"{CROWD} --roughness 0.01 --t-end 1 --checkpoint-every 7", "settling")
        self.refused(f"{CROWD} --roughness 0.02 --resume", "--roughness 0.01", "settling", overwrite=False)
        self.refused(f"{CROWD} --roughness 0.01 --seed 2 --resume", "--seed", "settling", overwrite=False)
        self.drive(f"{CROWD} --roughness 0.01 --t-end 1.5 --resume", "settling", overwrite=False)
        self.assertEqual([(self.out / name).read_bytes() for name in names], whole)

    def test_bodies_leave_past_a_bump_in_the_wall(self):
        rows = "1.7,0.4,,0.1", "1.45,0.4,,0.1", "0.5,0.02,x y angle,0.2", "0.65,0.1,x y angle,0.15"
        (self.folder / "b.csv").write_text("\n".join(["x,y,fix,radius", *rows]))
        flags = "--box 2 1 --inflow xmin --outflow xmax --gravity 0 0 --bodies b.csv --start euler --dt 0.04"
        for more in "--h 0.05 --contact repulsion", "--follow --fine-h 0.05 --contact lubrication":
            self.drive(f"{flags} {more} --viscosity 0.05 --t-end 0.8 --checkpoint-every 9", "settling", despite="gap")
            self.drive(f"{flags} {more} --viscosity 0.05 --t-end 1.4 --resume", "settling", False, despite="gap")
            for body in self.rows()[-4:-2]:
                self.assertTrue(2.09 < body["x"] < 2.15 and body["vx"] == 0, body)
            self.assertGreater(self.rows()[-2]["fx"], 0)

    def test_a_disc_bounces_in_the_heat_equation(self):
        self.drive(
            "--nu 1e-3 --centre 0.5 0.3 --h 0.05 --history carried --contact solid --restitution 0.5 --t-end 0.8"
        )
        speeds = [row["vy"] for row in self.rows()]
        self.assertAlmostEqual(-max(speeds) / min(speeds), 0.5, delta=0.04)

    def test_flags_that_do_not_go_together(self):
        for flags, words in (
            ("--friction 0.3", "give --contact lubrication or solid"),
            ("--contact lubrication --contact-range 0.1", "are for repulsion"),
            ("--contact solid --roughness 0", "choose from 1e-6"),
            ("--contact solid --restitution 1.1", "from 0 to 1"),
            ("--contact solid --friction -1", "friction"),
            ("--periodic q", "choose from x y"),
            ("--periodic x --refine 1", "halve --h"),
            ("--periodic x --inflow xmin", "xmin"),
            ("--periodic x --pressure-gradient 0 1", "not periodic"),
            ("--fill 3 --centre 0.5 0.5", "leave out --centre"),
            ("--fill 70", "no room"),
            ("--seed 2", "--fill"),
            ("--slip-wall top", "top"),
            ("--axisymmetric --tank 0.5 --squirm 1", "leave out --squirm"),
        ):
            self.refused(flags, words, "settling")
        self.refused("--contact lubrication", "lubrication")
