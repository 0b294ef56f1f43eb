"""Config files and meshes as people and other programs save them."""

import subprocess

import meshio
from running import REFERENCE, ROOT, ProgramTest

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
