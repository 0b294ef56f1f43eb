"""Runs that are killed, stopped or short of room lose nothing."""

import os
import random
import re
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

from running import BUILD, ProgramTest, solves_in

PAIR = "x,y,radius\n0.4,0.16,0.1\n0.5,0.36,0.08\n"
CASES = [
    ("falling_body", "--h 0.07 --order 3 --bdf 4 --dt 0.02 --geometry isoparametric --vtk-every 40"),
    ("falling_body", "--h 0.05 --bdf 3 --tolerance 1e-5 --velocity 0.2 0 --boundary nitsche --solver iterative"),
    ("settling", "--h 0.2 --fine-h 0.06 --bdf 3 --dt 0.02 --t-end 0.6 --start euler"),
    ("falling_body", "--h 0.05 --bodies pair.csv --inertia auto --contact repulsion --gravity 0 -9 --t-end 0.4"),
    ("settling", "--follow --fine-h 0.05 --grading 0.6 --bdf 3 --start quick --dt 0.03"),
    ("falling_body", "--follow --fine-h 0.03 --bdf 3 --tolerance 1e-4 --dt 0.03"),
    ("ale_reference", "--h 0.25 --dt 0.05 --t-end 0.5"),
]
SMALL = "--h 0.2 --radius 0.2 --centre 0.5 0.7 --dt 0.05 --start euler"


class Restart(ProgramTest):
    def start(self, flags, program="falling_body", **more):
        command = [BUILD / "bin" / program, *flags.split()]
        return subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **more)

    def wait_for_rows(self, count):
        path = self.out / "trajectory.csv"
        while not path.exists() or path.read_text().count("\n") < count:
            time.sleep(0.01)

    def results(self):
        files = (path for path in self.out.rglob("*") if path.suffix in (".csv", ".vtu", ".pvd", ".svg"))
        return {path.name: path.read_bytes() for path in files}

    def test_killed_runs_resume_to_the_same_bytes(self):
        (self.folder / "pair.csv").write_text(PAIR)
        chance = random.Random(1)
        for program, flags in CASES:
            began = time.perf_counter()
            self.drive(flags, program)
            seconds, unbroken = time.perf_counter() - began, self.results()
            left = int(os.environ.get("STILLMESH_KILLS", 1))
            while left > 0:
                shutil.rmtree(self.out, ignore_errors=True)
                again = f"{flags} --resume --checkpoint-every {chance.choice([1, 3, 10])}"
                with self.start(again, program) as run:
                    time.sleep(chance.uniform(0, seconds))
                    run.kill()
                left -= run.returncode == -signal.SIGKILL
                self.drive(again, program, overwrite=False)
                self.assertTrue(self.results() == unbroken, again)

    def test_a_signal_ends_the_step_and_leaves_a_checkpoint(self):
        flags = "--h 0.04 --dt 0.005 --start euler"
        self.drive(flags)
        unbroken = self.results()
        for number in signal.SIGINT, signal.SIGTERM:
            shutil.rmtree(self.out)
            with self.start(flags) as run:
                self.wait_for_rows(5)
                run.send_signal(signal.SIGSTOP)
                self.refused(flags, "another run is writing")
                run.send_signal(number)
                run.send_signal(signal.SIGCONT)
                self.assertIn(b"--resume", run.stderr.read())
            self.assertEqual(run.returncode, 128 + number)
            self.drive(f"{flags} --resume", overwrite=False)
            self.assertTrue(self.results() == unbroken)

    def test_results_are_replaced_only_on_request_and_another_case_is_refused(self):
        self.drive(f"{SMALL} --t-end 0.2 --checkpoint-every 2")
        before = self.results()
        for flags, words in [
            ("", "--overwrite or --resume"),
            ("--resume --nu 2", "--nu 1, and this run has 2"),
            ("--resume --mass 3", "--mass"),
            ("--resume --bdf 3", "--bdf 2"),
            ("--resume --fine-h 0.1", "a mesh of 50 cells"),
        ]:
            self.refused(f"{SMALL} {flags}", words, overwrite=False)
        self.refused(f"{SMALL} --nu 0", "nu is 0")
        saved = self.out / "checkpoint.bin"
        saved.write_bytes(saved.read_bytes()[:-1])
        self.refused(f"{SMALL} --resume", "damaged", overwrite=False)
        saved.unlink()
        self.refused(f"{SMALL} --resume", "no checkpoint", overwrite=False)
        self.assertTrue(self.results() == before)

    def test_files_that_are_gone_are_named_and_left_out_of_the_index(self):
        flags = f"{SMALL} --vtk-every 1 --checkpoint-every 2 --resume --t-end"
        self.drive(f"{flags} 0.2")
        (self.out / "field-00001.vtu").unlink()
        self.warned(f"{flags} 0.3", "from field-00001.vtu on")
        listed = re.findall(r'file="(.*?)"', (self.out / "field.pvd").read_text())
        self.assertEqual(listed, sorted(path.name for path in self.out.glob("*.vtu")))

    def test_a_copy_of_an_earlier_checkpoint_goes_on_with_the_journal(self):
        flags = "--h 0.1 --dt 0.001 --t-end 0.6 --start euler --checkpoint-every 50 --resume"
        saved, journal = self.out / "checkpoint.bin", self.out / "checkpoint.bin.journal"
        with self.start(flags) as run:
            self.wait_for_rows(200)
            earlier = saved.read_bytes()
        self.assertEqual(run.returncode, 0)
        unbroken = self.results()
        saved.write_bytes(earlier)
        self.drive(flags, overwrite=False)
        self.assertTrue(self.results() == unbroken)
        journal.unlink()
        self.drive(flags, overwrite=False)
        saved.write_bytes(earlier)
        self.refused(flags, "journal is missing", overwrite=False)
        self.assertTrue(self.results() == unbroken)

    def test_a_checkpoint_of_the_first_format_goes_on(self):
        solves = solves_in(self.drive(f"{SMALL} --t-end 0.4"))
        unbroken = self.rows()
        shutil.copy(Path(__file__).parent / "checkpoint-1.bin", self.out / "checkpoint.bin")
        self.assertLess(solves_in(self.drive(f"{SMALL} --t-end 0.4 --resume", overwrite=False)), solves)
        for row, known in zip(self.rows(), unbroken, strict=True):
            self.assertAlmostEqual(row["vy"], known["vy"], delta=1e-10)

    def test_a_disk_that_fills_up_is_reported_and_the_last_checkpoint_stays(self):
        flags = f"{SMALL} --dt 0.002 --t-end 0.5 --checkpoint-every 5".replace("--dt 0.05", "")
        self.drive(flags)
        unbroken = self.results()
        room = (self.out / "checkpoint.bin").stat().st_size - 5000
        shutil.rmtree(self.out)
        with self.start(flags, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))) as run:
            self.assertIn(b"cannot write", run.stderr.read())
        self.assertTrue(10 < len(self.rows()) < 250)
        self.drive(f"{flags} --resume", overwrite=False)
        self.assertTrue(self.results() == unbroken)
