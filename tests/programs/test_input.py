"""Config files and meshes as people and other programs save them."""

import subprocess

import meshio
from running import BUILD, REFERENCE, ROOT, ProgramTest

CONFIG = 'h = 0.1\ncentre = [0.4, 0.7]\ngeometry = "linear"\nt-end = 0.02\nstart = "euler"\n'


class Input(ProgramTest):
    def test_a_config_file_reads_the_same_however_it_was_saved(self):
        path = self.folder / "case.toml"
        path.write_text(CONFIG)
        self.drive("--config case.toml")
        clean = self.rows()
        for content in [
            CONFIG.replace("\n", "\r\n").encode("utf-16"),
            CONFIG.replace("\n", "\r").encode(),
            CONFIG.upper().replace("T-END", "t_end").encode(),
            CONFIG.replace("\n", "  # a remark, with = in it\n\n").replace("0.4, ", "\n  0.4,\n").encode(),
        ]:
            path.write_bytes(content)
            self.drive("--config case.toml")
            self.assertEqual(self.rows(), clean)

    def test_an_ambiguous_config_file_is_refused_with_its_line(self):
        for content, words in [
            ("", "no keys"),
            ("\nraduis = 0.2", 'line 2: the key "raduis" is unknown: did you mean "radius"?'),
            ("h = 0,05", "decimal point"),
            ("centre = [0,4; 0,7]", "decimal points"),
            ("My case\nh = 0.1", "start a comment with #"),
            ("h = 0.1\nH = 0.2", "twice"),
            ("[mesh]\nh = 0.1", "table"),
            ('out = "here', "not closed"),
            ("h =", "missing"),
        ]:
            (self.folder / "case.toml").write_text(content)
            self.refused("--config case.toml", words)

    def test_all_of_toml_and_what_people_type_for_it_are_read(self):
        self.drive("--h 0.1 --t-end 0.02 --start euler --mass 1000 --centre 0.5 0.7 --gravity 0 -0.5 --bdf 3")
        clean = self.rows()
        for content in [
            b'h = 1e-1\n"t-end" = +0.02\nstart = """\neu\\\n  ler"""\nmass = 1_000\ncentre = [\n0.5, # x\n0.7,\n]\n'
            b"gravity = [0, -0.5]\nbdf = 0b11\ngeometry = \"\\u0063urved\"\nquiet = true\nout = 'out'",
            b"h = .1 # \xb5m\nt_end = 0.020\nStart = euler\nmass = 1000.\ncentre = [0.5 0.7]\n"
            b"gravity = [0,, -.5]\nbdf = 03",
        ]:
            (self.folder / "case.toml").write_bytes(content)
            self.drive("--config case.toml")
            self.assertEqual(self.rows(), clean)
        for written, folder in (
            ("1e3", "1e3"),
            ("2026-12-24", "2026-12-24"),
            ('"a\\d"', "a\\d"),
            ('"a\\new"', "a\\new"),
            ("runs/a", "runs/a"),
        ):
            (self.folder / "case.toml").write_text(f"{CONFIG}out = {written}")
            self.drive("--config case.toml")
            self.assertTrue((self.folder / folder / "trajectory.csv").exists(), written)

    def test_numbers_are_not_regrouped(self):
        self.refused(f"--config {ROOT}/tests/faults/probes-3d-in-2d.toml", "group of 3", "settling")
        self.refused("--h 0.1 --probe 0.5 0.5 0.1 --probe 0.6 0.6 0.1", "group of 3", "settling")
        self.drive("--h 0.1 --steady --probe [0.5,0.2] --probe 0.1 0.2 0.3 0.4", "settling")
        self.refused("--h 0.1 --moving-wall xmin 0 --moving-wall 1 xmax 0 1", "group of 2", "settling")

    def test_flags_are_read_as_they_were_typed(self):
        flags = "--h 0.1 --start euler --t-end 0.2 --vtk-every"
        self.drive(f"{flags} 10 --gravity 0 -0.5")
        clean = self.rows()
        command = [BUILD / "bin" / "falling_body", *f"{flags} 010 --overwrite --gravity 0 -.5 --mass".split(), ""]
        result = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        self.assertIn("warning: --mass is empty", result.stderr)
        self.assertEqual((self.rows(), len(list(self.out.glob("*.vtu")))), (clean, 3))
        self.refused("--raduis 0.2", "did you mean --radius?")
        self.refused("-radius=0.2", "did you mean --radius?")

    def test_a_mesh_gives_its_warnings_once(self):
        flags = f"--refine 1 --dt 0.05 --t-end 1 --start euler --mesh {ROOT}/tests/faults"
        self.drive(f"{flags}/joined.msh")
        self.assertAlmostEqual(self.rows()[-1]["vy"], -0.239, delta=5e-4)
        self.warned(f"{flags}/unjoined.msh", "0.5) without common vertices")

    def test_a_bodies_file_is_read_as_it_was_meant(self):
        for name, flags in (
            ("inch-mark", "--radius 0.2 --mass 5"),
            ("newline-in-cell", ""),
            ("numpy-savetxt", "--radius 0.2"),
        ):
            self.drive(f"--h 0.1 --t-end 0.01 --centre 0.5 0.6 {flags}")
            clean = self.rows()
            self.drive(f"--h 0.1 --t-end 0.01 --bodies {ROOT}/tests/faults/{name}.csv")
            self.assertEqual(self.rows(), clean)
        (self.folder / "half.csv").write_text("x,y,vy\n0.5,0.5,1\n")
        self.refused("--bodies half.csv", 'has no column "vx"')

    def test_each_inlet_has_its_own_profile(self):
        flags = (
            f"--mesh {ROOT}/tests/faults/two-inlets.msh --inflow inlet --outflow outlet --gravity 0 0 --viscosity 0.1"
        )
        self.drive(f"{flags} --radius 0.12 --centre 2.5 0.5 --steady --probe 0 0.2 --probe 0 0.8", "settling")
        for probe in self.rows("probes.csv"):
            self.assertAlmostEqual(probe["ux"], 1, delta=1e-12)

    def test_the_error_tool_reads_a_reference_as_a_spreadsheet_saves_it(self):
        self.drive("--h 0.1 --dt 0.1 --start euler")
        text = (REFERENCE / "heat-disc.csv").read_text()
        saved = self.folder / "saved.csv"
        saved.write_text("A title\n\n" + text.upper().replace(",", ";").replace(".", ","), "utf-16")
        self.assertEqual(self.errors(saved), self.errors())
        saved.write_text(text.replace("vy", "vyy"))
        self.assertRaises(subprocess.CalledProcessError, self.errors, saved)

    def test_meshes_that_meshio_writes_give_the_same_run(self):
        source = ROOT / "data" / "meshes" / "square-0.msh"
        flags = "--t-end 0.02 --start euler --mesh"
        self.drive(f"{flags} {source}")
        clean = self.rows()
        mesh = meshio.read(source)
        for kind in "gmsh22", "gmsh":
            for binary in False, True:
                plain = meshio.Mesh(mesh.points, [("triangle", mesh.cells_dict["triangle"])])
                meshio.write(self.folder / "mesh.msh", plain, kind, binary=binary)
                self.drive(f"{flags} mesh.msh")
                self.assertAlmostEqual(self.rows()[-1]["vy"], clean[-1]["vy"], delta=1e-14)
