"""Formulas, monitors, settings.toml, the log, --start-from and pictures."""

import csv
import math
import re
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import meshio
from running import BUILD, ROOT, ProgramTest

sys.path.insert(0, str(ROOT / "benchmarks"))
import studies

SMALL = "--box 1 1 --h 0.125 --centre 0.45 0.55 --radius 0.2 --start euler --viscosity 0.1"
CHANNEL = f"{SMALL} --inlet xmin peak 1+t --outflow xmax --monitor --probe 0.1 0.3 --probe 0.45 0.55"


class Studies(ProgramTest):
    def run_words(self, *words, program="settling"):
        return subprocess.run([BUILD / "bin" / program, *words], cwd=self.folder, capture_output=True, text=True)

    def settle(self, flags):
        return self.drive(flags, "settling")

    def test_the_shipped_cases_meet_their_exact_solutions(self):
        studies.BIN, studies.FOLDER = BUILD / "bin", self.folder
        for part in studies.inflows, studies.duct, studies.neck, studies.shaken, studies.spring, studies.refined:
            for text, passed in part():
                self.assertTrue(passed, text)

    def test_a_wall_from_formulas_has_the_order_of_the_elements(self):
        errors = []
        for h in 0.125, 0.0625:
            probes = " ".join(f"--probe 0.2 {i / 23}" for i in range(23))
            self.settle(f"--config {ROOT}/examples/cases/oscillating-wall.toml --order 2 --h {h} --dt 0.002 {probes}")
            rows = self.rows("probes.csv")
            errors.append(math.hypot(*(r["ux"] - math.exp(-3 * r["y"]) * math.cos(9 - 3 * r["y"]) for r in rows)))
        self.assertGreater(errors[0] / errors[1], 2**2.7)

    def test_a_faulty_formula_is_refused_with_its_place(self):
        for text, words in {
            "1 + sqr(x)": 'unknown name "sqr" at character 5 of its formula: did you mean sqrt',
            "2*(x": "not closed at character 3",
            "x**2": "write a power with ^",
            "2x": "character 2",
            "0,5": "decimal point",
            "x=1": "an = at character 2",
            "z": 'unknown name "z"',
            "1+": "an early end",
            "1/(x-x)": "not finite for x = ",
            "1/0": "make it finite",
        }.items():
            result = self.run_words(*SMALL.split(), "--source", "0", text)
            self.assertEqual(result.returncode, 1, text)
            self.assertIn(words, result.stderr)
        (self.folder / "a.toml").write_text('h = 0.2\nforce = ["-x", "-vz"]\n')
        self.refused("--config a.toml", 'a.toml, line 2: force has the unknown name "vz"', "settling")
        self.refused("--inlet xmin speed 1", "peak or flux", "settling")
        self.refused("--prescribe x 1", "choose a velocity from vx vy omega", "settling")
        self.refused("--axisymmetric --tank 0.5 --source x 0 0", "not axisymmetric", "settling")
        self.refused("--no-body --tolerance 1e-3", "needs a body", "settling")

    def test_each_row_of_a_bodies_file_has_its_own_formulas(self):
        (self.folder / "b.csv").write_text("x,y,prescribed_vx,force_x,force_y\n0.3,0.5,t,,\n0.7,0.5,,0,100*(0.6-y)\n")
        self.drive("--bodies b.csv --h 0.1 --radius 0.12 --gravity 0 0 --t-end 0.1 --start euler")
        first, second = self.rows()[-2:]
        self.assertEqual(first["vx"], 0.1)
        self.assertGreater(second["vy"], 0.1)

    def test_formulas_of_an_axisymmetric_case_are_those_of_space(self):
        flags = "--axisymmetric --tank 0.5 --box 1 1 1 --no-body --steady --viscosity 1 --h 0.25 --outflow zmax"
        self.settle(f"{flags} --moving-wall zmin 0 0 1-4*((x-0.5)^2+(y-0.5)^2)")
        row = self.rows("monitors.csv")[0]
        self.assertAlmostEqual(row["zmin_pressure"], 16, delta=1e-8)
        self.assertAlmostEqual(row["vessel_fz"], 4 * math.pi, delta=1e-8)

    def test_monitors_resume_and_keep_their_columns(self):
        self.settle(f"{CHANNEL} --t-end 0.3 --checkpoint-every 1 --vtk-every 5")
        whole = studies.contents(self.out)
        self.assertEqual(len(self.rows("monitors.csv")), 31)
        self.assertTrue(math.isnan(self.rows("monitors.csv")[0]["probe2_p"]))
        self.settle(f"{CHANNEL} --t-end 0.15 --checkpoint-every 1 --vtk-every 5")
        self.settle(f"{CHANNEL} --t-end 0.3 --checkpoint-every 1 --vtk-every 5 --resume")
        for name in "monitors.csv", "state.bin", "settings.toml", "monitors.svg":
            self.assertEqual((self.out / name).read_bytes(), whole[(self.out / name).relative_to(self.out)], name)

        before = self.rows("monitors.csv")[-1]
        self.settle(f"{CHANNEL.partition('--monitor')[0]} --probe 0.1 0.8 --probe 0.1 0.3 --t-end 0.31 --resume")
        old, new = self.rows("monitors.csv")[-2:]
        self.assertEqual((old["xmin_fx"], new["probe1_y"], new["probe3_y"]), (before["xmin_fx"], 0.3, 0.8))
        self.assertTrue(math.isnan(old["probe3_ux"]) and math.isnan(new["xmin_fx"]))

    def test_settings_repeat_a_run_of_each_program(self):
        mesh = 'a "b"\\new 007\t.msh'
        name = "in\\n, 'let'"
        text = (ROOT / "examples/cases/tilted-channel.msh").read_text()
        (self.folder / mesh).write_text(text.replace('"inlet"', f'"{name}"'))
        odd = ["--mesh", mesh, "--no-body", "--steady", "--inlet", name, "peak", "-(-1)", "--outflow", "outlet"]
        runs = [
            ("settling", odd),
            ("settling", f"{CHANNEL} --t-end 0.02 --vtk-every 1 --mass 0.30000000000000004".split()),
            ("settling", "--accuracy 0.03 --axisymmetric --tank 0.5 --t-end 0.1".split()),
            ("settling", "--fill 2 --seed 18446744073709551615 --h 0.1 --t-end 0.01 --start euler".split()),
            (
                "falling_body",
                "--axes 0.2 0.15 --centre 0.5 0.5 --follow --fine-h 0.1 --t-end 0.01 --start euler".split(),
            ),
            ("ale_reference", "--h 0.5 --t-end 0.01 --start euler".split()),
            ("convergence_study", "--paper --lx 0 --lt 0 --t-end 0.04".split()),
        ]
        for i, (program, words) in enumerate(runs):
            with self.subTest(words):
                out = self.folder / f'0{i} \\t"'
                self.assertEqual(self.run_words(*words, "--out", out.name, program=program).returncode, 0)
                first = out.rename(self.folder / f"first-{i}")
                again = self.run_words("--config", first / "settings.toml", program=program)
                self.assertEqual(again.returncode, 0, again.stderr)
                self.assertEqual(studies.contents(out), studies.contents(first))
        values = tomllib.loads((self.folder / "first-0/settings.toml").read_text())
        self.assertEqual((values["mesh"], values["inlet"]), (mesh, [name, "peak", "-(-1)"]))
        self.assertIn(values["version"], self.settle("--version"))
        with (self.folder / "first-0/monitors.csv").open() as file:
            self.assertAlmostEqual(float(next(csv.DictReader(file))[f"{name}_flux"]), -2 / 3)

    def test_a_users_own_settings_file_is_kept(self):
        self.out.mkdir()
        (self.out / "settings.toml").write_text("h = 0.1 # mine\n")
        self.drive("--config out/settings.toml --t-end 0.01 --start euler")
        self.assertEqual((self.out / "settings.toml").read_text(), "h = 0.1 # mine\n")
        self.assertEqual(tomllib.loads((self.out / "settings-of-run.toml").read_text())["h"], 0.1)

    def test_a_dry_run_and_the_log_have_the_sizes(self):
        flags = "--box 1 2 --h 0.25 --no-body --start euler --t-end 0.03"
        sizes = f"64 cells, {2 * 9 * 17 + 5 * 9} unknowns, 3 steps"
        self.assertRegex(self.settle(f"{flags} --dry-run"), sizes + r".*\n.* \d+ MB")
        self.assertFalse(self.out.exists())
        self.refused("--centre 0.05 1 --dry-run", "wall", "settling")
        lines = self.settle(f"{flags} --log-every 0").splitlines()
        self.assertIn(sizes, lines[0])
        self.assertRegex(lines[2], r"t = 0.02, step 2 of 3, dt = 0.01, iterations: 1 coupling.* left")
        self.assertEqual(self.settle(f"{flags} --quiet"), "")

    def test_the_log_comes_while_the_run_goes(self):
        command = [BUILD / "bin" / "falling_body", "--dt", "1e-5", "--start", "euler"]
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True) as run:
            lines = [run.stdout.readline() for _ in range(2)]
            is_running = run.poll() is None
            run.kill()
        self.assertTrue(is_running and "step 1 of 150000" in lines[1], lines)

    def test_a_run_starts_from_a_steady_one_or_from_the_fluid_alone(self):
        held = f"{SMALL} --fix x y angle --inflow xmin --outflow xmax"
        self.settle(f"{held} --steady --out steady")
        self.settle(f"{held} --order 3 --start-from steady --t-end 0.03")
        forces = [row["fx"] for row in self.rows()]
        self.assertLess(max(forces) / min(forces) - 1, 1e-3)
        self.settle(f"{held.replace('--viscosity 0.1', '--viscosity 0.05')} --start-from steady --t-end 0.2")
        self.assertLess(self.rows()[-1]["fx"], 0.7 * forces[0])

        self.settle("--box 1 1 --h 0.25 --no-body --inflow xmin --outflow xmax --t-end 0.02 --start euler --out alone")
        self.settle(
            f"{SMALL} --inflow xmin --outflow xmax --gravity 0 0 --start-from alone --t-end 0.04 --start-with-flow"
        )
        self.assertEqual(self.rows()[0]["t"], 0.02)
        self.assertAlmostEqual(self.rows()[0]["vx"], 1 - 4 * (0.05**2 + 0.2**2 / 4), delta=1e-6)

        self.refused(f"{SMALL} --start-from alone --t-end 0.02", "a later --t-end", "settling")
        self.refused(f"{SMALL} --start-from out", "one folder", "settling")
        self.refused(f"{SMALL} --start-from nowhere", "has no state.bin", "settling")
        self.refused("--start-from alone", "of the same kind")

    def test_a_run_goes_on_from_its_settings_with_flags_that_they_would_exclude(self):
        self.settle(f"{SMALL} --t-end 0.05 --out first")
        more = "--config first/settings.toml --start-from first --t-end 0.08 --out out"
        self.settle(f"{more} --follow --fine-h 0.1 --mass 1")
        self.assertIn("--order 3 --follow", self.settle(f"{more} --accuracy 0.01"))
        self.settle(f"{more} --fix x y angle")
        self.assertEqual(len({row["y"] for row in self.rows()}), 1)
        self.warned(f"{more} --centre 0.5 0.5", "--centre has no effect", "settling")
        self.refused(f"{more} --radius 0.25", "the same shape", "settling")
        self.refused(f"{more} --vessel 0.5", "keep the fluid's domain", "settling")

    def test_an_inlet_keeps_its_flux_beside_moving_walls_and_for_any_fluid(self):
        flags = "--no-body --steady --equations stokes --box 1 1 --h 0.25 --outflow xmax --inlet xmin flux 1"
        for more in "--wall-velocity 3 0", "--carreau 1 1 0.5":
            self.settle(f"{flags} {more}")
            self.assertAlmostEqual(self.rows("monitors.csv")[0]["xmin_flux"], -1, delta=1e-7)

    def test_the_heat_equation_goes_on_with_another_order_and_resumes(self):
        self.drive("--h 0.1 --t-end 0.5 --bdf 3 --dt 0.02 --out coarse")
        self.drive("--h 0.1 --t-end 1.5 --bdf 3 --dt 0.02")
        coarse = self.rows()[-1]["vy"]
        flags = "--h 0.05 --order 3 --bdf 4 --start-from coarse --checkpoint-every 5"
        self.drive(f"{flags} --t-end 1.5")
        whole = self.rows()
        with (ROOT / "data/reference/heat-disc.csv").open() as file:
            known = list(csv.DictReader(file))[-1]
        self.assertLess(abs(whole[-1]["vy"] - float(known["vy"])), abs(coarse - float(known["vy"])) / 10)
        self.drive(f"{flags} --t-end 1")
        self.drive(f"{flags} --t-end 1.5 --resume")
        self.assertEqual(self.rows(), whole)

    def test_pictures_and_vtu_files(self):
        flags = "--box 1 1 --h 0.125 --radius 0.2 --centre 0.5 0.5 --gravity 0 0 --wall-velocity 0.5-y x-0.5"
        flags += " --start-with-flow --order 3 --viscosity 1"
        self.settle(f"{flags} --t-end 0.02 --start euler --vtk-every 2 --picture pressure")
        self.assertLess(abs(meshio.read(self.out / "field-00001.vtu").point_data["vorticity"] - 2).max(), 1e-6)
        walls = meshio.read(self.out / "surface/boundaries-00001.vtu")
        marked = walls.points[walls.point_data["boundary xmax"] == 1]
        self.assertEqual((len(marked), set(marked[:, 0])), (32, {1}))
        labels = [one.text for one in ElementTree.parse(self.out / "field.svg").iterfind(".//{*}text")]
        self.assertLessEqual({"x", "y", "0.4", "pressure", "t = 0.02"}, set(labels))
        self.assertLessEqual(
            {"Angle", "Sideways drift"}, set(re.findall(">([^<]+)<", (self.out / "trajectory.svg").read_text()))
        )
