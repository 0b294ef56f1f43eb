"""falling_body with bodies that turn, are many, or touch."""

import itertools
import math

from running import NARROW_GAP, REFERENCE, ProgramTest

ELLIPSE = "--axes 0.16 0.08 --centre 0.45 0.65 --angle 0.5 --inertia 0.008 --torque 0.05 --t-end 1"


class Bodies(ProgramTest):
    def write_bodies(self, text):
        (self.folder / "bodies.csv").write_text(text)
        return "--bodies bodies.csv"

    def test_a_turning_ellipse_meets_its_reference_with_both_conditions_and_couplers(self):
        for scheme in "--boundary multiplier", "--boundary nitsche", "--coupling aitken":
            self.drive(f"{ELLIPSE} --order 3 --bdf 3 --h 0.05 --dt 0.02 {scheme}")
            errors = self.errors(REFERENCE / "heat-ellipse.csv")
            self.assertEqual(len(errors), 4)
            self.assertLess(max(errors.values()), 1e-3)

    def test_mirror_images_stay_so_also_where_they_share_cells(self):
        bodies = self.write_bodies("x,y,omega\n0.395,0.7,1\n0.605,0.7,-1\n")
        for scheme in "", "--boundary nitsche", "--coupling aitken":
            found = []
            for h in 0.06, 0.03:
                self.drive(
                    f"{bodies} --inertia auto --h {h} --dt 0.02 --t-end 0.4 --start euler {scheme}", despite=NARROW_GAP
                )
                left, right = self.rows()[-2:]
                self.assertEqual((left["body"], right["body"]), (1, 2))
                found.append(max(abs(left["x"] + right["x"] - 1), abs(left["y"] - right["y"])))
            self.assertLess(left["y"], 0.67)
            self.assertLess(found[1], 1e-4)

    def test_a_fixed_freedom_stays_and_still_feels_its_force(self):
        self.drive(f"{ELLIPSE} --h 0.05 --dt 0.05 --start euler --gravity 1 -1 --fix x angle")
        last = self.rows()[-1]
        self.assertAlmostEqual(last["x"], 0.45, delta=1e-15)
        self.assertAlmostEqual(last["angle"], 0.5, delta=1e-13)
        self.assertLess(last["y"], 0.6)
        self.assertGreater(abs(last["torque"]), 1e-4)

    def test_discs_settle_into_a_heap_without_overlap(self):
        places = [(0.15 + 0.22 * i + 0.04 * j, 0.15 + 0.24 * j) for i in range(3) for j in range(3)]
        bodies = self.write_bodies("x,y\n" + "".join(f"{x},{y}\n" for x, y in places))
        self.drive(
            f"{bodies} --box 0.8 0.8 --h 0.05 --nu 0.1 --gravity 0 -10 --contact repulsion"
            " --dt 0.01 --t-end 1 --start euler"
        )
        rows = self.rows()
        for _, group in itertools.groupby(rows, lambda row: row["t"]):
            centres = [(row["x"], row["y"]) for row in group]
            self.assertGreater(min(math.dist(a, b) for a, b in itertools.combinations(centres, 2)), 0.2)
            self.assertGreater(min(min(x, y, 0.8 - x) for x, y in centres), 0.1)
        self.assertLess(max(y for _, y in centres), 0.53)

    def test_bodies_do_not_jump_through_each_other_or_the_wall(self):
        coarse = "--h 0.1 --start euler --dt 0.05 --mass 1000 --gravity 0 0"
        pair = self.write_bodies("x,y,vx,vy\n0.35,0.5,5,0\n0.65,0.5,-5,0\n")
        self.refused(f"{coarse} {pair} --t-end 0.1", "overlaps body 1")
        self.refused(f"{coarse} {pair} --axes 0.1 0.09 --t-end 0.1 --contact repulsion", "smaller time step")
        self.drive(f"{coarse} {pair} --t-end 0.1 --contact repulsion")
        self.assertGreater(self.rows()[-1]["x"] - self.rows()[-2]["x"], 0.2)
        self.drive(f"{coarse.replace('0.05', '0.02')} {pair} --t-end 0.1 --contact repulsion")
        self.assertGreater(self.rows()[-1]["x"] - self.rows()[-2]["x"], 0.2)
        self.warned(f"{coarse} --velocity 0 -10 --t-end 0.3 --contact repulsion", "extended history")
        self.assertGreater(min(row["y"] for row in self.rows()), 0.1)
        self.refused(f"{coarse} --velocity 0 -10 --contact repulsion --contact-force 1", "stronger contact force")

    def test_both_couplers_give_the_same_bounce(self):
        flags = "--h 0.05 --nu 0.1 --gravity 0 -10 --contact repulsion --centre 0.5 0.3 --dt 0.005 --t-end 0.5"
        heights = []
        for coupling in "monolithic", "aitken":
            self.drive(f"{flags} --start euler --coupling {coupling}")
            heights.append([row["y"] for row in self.rows()])
            self.assertGreater(max(row["vy"] for row in self.rows()), 0.01)
        self.assertLess(max(abs(a - b) for a, b in zip(*heights, strict=True)), 1e-5)

    def test_a_body_that_starts_near_the_floor_stays_there(self):
        self.drive("--h 0.1 --contact repulsion --centre 0.5 0.102 --t-end 0.3")
        self.assertAlmostEqual(self.rows()[-1]["y"], 0.102, delta=0.001)

    def test_adaptive_steps_resolve_a_bounce_and_stop_just_before_a_touch(self):
        flags = "--h 0.1 --tolerance 1e-3 --mass 1000 --velocity 0 -3 --gravity 0 0 --t-end 2"
        self.drive(f"{flags} --contact repulsion")
        self.assertGreater(abs(self.rows()[-1]["vy"]), 2)
        self.refused(flags, "overlaps the wall")
        self.assertLess(self.rows()[-1]["y"], 0.1001)

    def test_aitken_does_not_take_a_small_relaxation_for_convergence(self):
        bodies = self.write_bodies("x,y,mass\n0.25,0.7,1e-8\n0.75,0.7,1\n")
        flags = f"{bodies} --h 0.1 --start euler --dt 0.05 --t-end 0.5"
        self.drive(flags)
        self.refused(f"{flags} --coupling aitken", "or the monolithic coupling")

    def test_faulty_bodies_are_named(self):
        for text, words in [
            ("x,y\n0.3,0.5\n0.45,0.5\n", "body 2, at (0.45, 0.5), overlaps body 1"),
            ("x,y,inertia\n0.3,0.5,auto\n0.7,0.5,0\n", "inertia of body 2"),
            ("x,y\n0.3,0.5\n0.7,high\n", "line 3"),
            ("x,y\n#DIV/0!,0.5\n0.7,0.5\n", "line 2"),
            ("x,y,radius\n0.3,0.5,-1\n", "line 2: the radius"),
            ("x,y,raduis\n0.3,0.5,0.1\n", 'did you mean "radius"'),
        ]:
            self.refused(self.write_bodies(text), words)
        self.refused("--torque 1", "--inertia")
        self.refused("--fix z", "x y angle")
