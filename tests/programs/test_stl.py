"""The drivers with bodies from STL files."""

import itertools
import math
import os
import struct

from running import ProgramTest

STEP = "--h 0.25 --start euler --dt 0.01 --t-end 0.01"
# In millimetres. Its centre of mass is at (460, 480, 500), and not in the middle of its bounds.
WEDGE = [(x, y, z) for z in (300, 700) for x, y in ((310, 280), (760, 280), (310, 880))]
FACES = (0, 2, 1), (3, 4, 5), (0, 1, 4), (0, 4, 3), (1, 2, 5), (1, 5, 4), (2, 0, 3), (2, 3, 5)
VOLUME = 0.45 * 0.6 / 2 * 0.4
MILLIMETRES = "--stl Wedge.stl --stl-scale 0.001"


class Stl(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write_stl("Wedge.stl")

    def write_stl(self, name, corners=WEDGE, faces=FACES):
        rows = (struct.pack("<12fH", 0, 0, 0, *itertools.chain(*(corners[i] for i in face)), 0) for face in faces)
        (self.folder / name).write_bytes(bytes(80) + struct.pack("<I", len(faces)) + b"".join(rows))

    def write_bodies(self, text):
        (self.folder / "bodies.csv").write_text(text)
        return "--bodies bodies.csv"

    def check_centre(self, row, centre):
        for axis, value in zip("xyz", centre):
            self.assertAlmostEqual(row[axis], value, delta=1e-12)

    def test_centre_mass_and_inertia_are_those_of_the_solid(self):
        """A step of Euler's has m v / dt = f + (m - displaced) g, and I w / dt + w x I w = the torques."""
        for program, displaced in ("falling_body", 0), ("settling", VOLUME):
            flags = f"{MILLIMETRES} {STEP} --box 1 1 1 --body-density 40 --inertia auto --gravity 0 0 -2"
            self.drive(f"{flags} --torque 0 0 0.5 --fix rx ry", program)
            first, last = self.rows()
            self.check_centre(first, (0.46, 0.48, 0.5))
            mass = 40 * VOLUME
            self.assertAlmostEqual(mass * last["vz"] / 0.01, last["fz"] - 2 * (mass - displaced), delta=1e-6)
            moment = mass * (0.45**2 + 0.6**2) / 18
            self.assertAlmostEqual(moment * last["omega_z"] / 0.01, last["torque_z"] + 0.5, delta=1e-6)

    def test_flags_config_and_bodies_file_place_the_centre_of_mass_alike(self):
        self.write_stl("far.stl", [(2 * x + 5000, 2 * y, 2 * z - 3000) for x, y, z in WEDGE])
        self.drive(f"{MILLIMETRES} {STEP} --boundary nitsche")
        known = self.rows()[-1]
        (self.folder / "cases").mkdir()
        (self.folder / "cases" / "a.toml").write_text('stl = "far.stl"\nstl-scale = 5e-4\ncentre = [0.46, 0.48, 0.5]')
        for flags in "--config cases/a.toml", self.write_bodies("x,y,z,stl,stl_scale\n,,,Wedge.stl,0.001\n"):
            self.drive(f"{flags} {STEP} --boundary nitsche")
            self.check_centre(self.rows()[0], (0.46, 0.48, 0.5))
            self.assertAlmostEqual(self.rows()[-1]["fz"] / known["fz"], 1, delta=1e-8)

    def test_a_row_has_its_own_shape_or_that_of_the_flags(self):
        bodies = self.write_bodies("body,x,y,z,radius,stl_scale\n1,,,,,\n2,1.5,0.5,0.5,,8e-4\n3,2.5,0.5,0.5,0.2,\n")
        self.drive(f"{bodies} {MILLIMETRES} {STEP} --box 3 1 1 --body-density 40")
        rows = self.rows()
        self.check_centre(rows[0], (0.46, 0.48, 0.5))
        self.check_centre(rows[1], (1.5, 0.5, 0.5))
        for row, volume in zip(rows[3:], (VOLUME, 0.8**3 * VOLUME, 4 / 3 * math.pi * 0.2**3), strict=True):
            self.assertAlmostEqual(row["fz"] / (row["vz"] / 0.01 + 1) / (40 * volume), 1, delta=1e-5)

    def test_a_resumed_run_knows_its_solid_by_content_and_scale(self):
        def resume(flags, words):
            self.refused(f"{flags} {STEP} --resume", words, overwrite=False)

        self.drive(f"{MILLIMETRES} {STEP} --checkpoint-every 1")
        resume("--stl Wedge.stl --stl-scale 0.0009", "made with --stl-scale 0.001, and this run has")
        resume("--radius 0.2 --centre 0.5 0.5 0.5", "made with --radius replaced by --stl")
        (self.folder / "Wedge.stl").rename(self.folder / "renamed.stl")
        self.write_stl("Wedge.stl", [(y, x, z) for x, y, z in WEDGE])
        resume(MILLIMETRES, "made with --stl a file with the checksum")
        self.drive(
            f"--stl renamed.stl --stl-scale 1e-3 {STEP.replace('end 0.01', 'end 0.02')} --resume", overwrite=False
        )
        self.assertEqual([row["t"] for row in self.rows()], [0, 0.01, 0.02])

        self.drive(f"--radius 0.2 --centre 0.5 0.5 0.5 {STEP} --checkpoint-every 1")
        resume(MILLIMETRES, "made with --stl unset")

    def test_faults_are_named(self):
        self.write_stl("open.stl", faces=FACES[1:])
        os.mkfifo(self.folder / "pipe.stl")
        for program in "falling_body", "settling":
            for flags, words in (
                ("--stl Wedge.stl --radius 0.1", "excludes"),
                ("--stl Wedge.stl --axes 0.1 0.1 0.2", "excludes"),
                ("--stl-scale 2", "give --stl"),
                ("--stl Wedge.stl --stl-scale 0", "--stl-scale is 0"),
                ("--stl Wedge.stl --dim 2", "for 3D, and this run is in 2D"),
                (f"{MILLIMETRES} --centre 0.5 0.5", "give 3"),
                ("--stl none.stl", "cannot read none.stl"),
                ("--stl pipe.stl", "save the surface in a file"),
                ("--stl open.stl", "open.stl: the surface is open at"),
                ("--stl Wedge.stl", "is 600 long and has its centre at (460, 480, 500)"),
                ("--stl Wedge.stl --centre 0.5 0.5 0.5 --fine-h 0.01", "convert its unit with --stl-scale"),
                (f"{MILLIMETRES} --centre 0.5 0.1 0.5 --h 0.25", "overlaps the wall"),
            ):
                self.refused(flags, words, program)
        for text, words in (
            ("x,y,stl\n0.5,0.5,Wedge.stl", "line 2: Wedge.stl is an STL file, which is for 3D"),
            ("x,y,z,stl,radius\n,,,Wedge.stl,0.1", "line 2: it has an STL file and a radius"),
            ("x,y,z,stl,a,b,c\n,,,Wedge.stl,1,1,1", "line 2: it has an STL file and semi-axes"),
            ("x,y,z,stl_scale\n0.5,0.5,0.5,2", "line 2: it has an stl_scale and no STL file"),
            ("x,y,z,stl\n0.5,,,Wedge.stl", 'line 2: the column "y" is empty'),
            ("x,y,z,stl\n,,,Wedge.stl\n,,,none.stl", "line 3: cannot read none.stl"),
        ):
            self.refused(self.write_bodies(text), words)
