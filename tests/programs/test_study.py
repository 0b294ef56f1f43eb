"""convergence_study."""

from running import REFERENCE, ProgramTest


class Study(ProgramTest):
    def test_it_finds_the_order_and_picks_up_where_it_stopped(self):
        flags = f"--geometry linear --start euler --reference {REFERENCE}/heat-disc.csv --out out --lt 0"
        self.assertEqual(self.drive(f"{flags} --lx 1", "convergence_study").count("running"), 2)
        (self.out / "x1-t0" / "finished").unlink()
        text = self.drive(f"{flags} --lx 2", "convergence_study")
        self.assertEqual((text.count("kept"), text.count("running")), (1, 2))

        last = self.rows("errors.csv")[-1]
        self.assertAlmostEqual(last["velocity_order_h"], 2, delta=0.3)
        self.assertAlmostEqual(
            last["velocity_error"] / self.errors(run="x2-t0/trajectory.csv")["velocity"], 1, delta=1e-3
        )
        self.refused(f"{flags} --lx 0 --nu 2", "other settings", "convergence_study", overwrite=False)
        self.assertNotIn("kept", self.drive(f"{flags} --lx 0 --nu 2", "convergence_study"))
        self.refused(f"{flags} --t-end 2", "covers the run", "convergence_study")
