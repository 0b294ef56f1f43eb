"""What is too large is refused before the work, and a long run costs in proportion."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

from running import BUILD, ProgramTest

TINY = "--h 0.2 --radius 0.3 --centre 0.5 0.5 --gravity 0 -0.01 --start euler"


class Limits(ProgramTest):
    def launch(self, flags, program="falling_body", memory=None):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))

        command = [BUILD / "bin" / program, *flags.split(), "--quiet", "--overwrite"]
        return subprocess.Popen(
            command, cwd=self.folder, stderr=subprocess.PIPE, text=True, preexec_fn=memory and limit
        )

    def test_what_is_too_large_is_refused_in_little_memory(self):
        with (self.folder / "huge").open("wb") as file:
            file.truncate((8 << 30) + 1)
        (self.folder / "many.csv").write_text("x,y\n" + "0.5,0.5\n" * 5001)
        for program, flags, words in [
            ("settling", "--refine 7", "limit is 50000000"),
            ("settling", "--fine-h 1e-5", "limit is 50000000"),
            ("falling_body", "--dim 3 --fine-h 1e-4", "limit is 50000000"),
            ("falling_body", "--h 1e-200", "limit is 50000000"),
            ("settling", "--dim 3 --h 0.011", "GiB"),
            ("falling_body", "--dim 3 --order 3 --solver direct --h 0.01", "GiB"),
            ("falling_body", "--mesh huge", "larger than the limit"),
            ("falling_body", "--bodies huge", "larger than the limit"),
            ("falling_body", "--config huge", "larger than the limit"),
            ("settling", "--bodies many.csv", "limit is 5000"),
            ("falling_body", "--dt 1e-9", "50000000"),
            ("falling_body", "--threads 4097", "4096"),
        ]:
            with self.subTest(flags), self.launch(flags, program) as run:
                self.assertIn(words, run.stderr.read())
                self.assertLess(os.wait4(run.pid, 0)[2].ru_maxrss, 500_000)

    def test_a_limit_of_the_process_counts(self):
        for flags, words in [
            ("--h 0.002", "0.931 GiB that this process may have"),
            ("--dim 3 --h 0.25 --fine-h 0.015 --solver direct", "the factorisation would take"),
            ("--threads 4096", "choose fewer"),
        ]:
            with self.launch(flags, memory=10**9) as run:
                self.assertIn(words, run.stderr.read())

    def test_a_signal_ends_the_set_up_at_once(self):
        with self.launch("--h 0.004", "settling") as run:
            while int(Path(f"/proc/{run.pid}/statm").read_text().split()[1]) < 10_000:
                time.sleep(0.005)
            run.terminate()
        self.assertEqual(run.returncode, -signal.SIGTERM)

    def test_ten_times_the_steps_write_ten_times_the_bytes(self):
        def written(flags):
            with self.launch(f"{TINY} {flags}") as run:
                os.waitid(os.P_PID, run.pid, os.WEXITED | os.WNOWAIT)
                counts = Path(f"/proc/{run.pid}/io").read_text().split()
            self.assertEqual(run.returncode, 0)
            return int(counts[counts.index("wchar:") + 1])

        for flags in "--checkpoint-every 10", "--vtk-every 1":
            self.assertLess(written(f"{flags} --dt 0.001 --t-end 2"), 10.5 * written(f"{flags} --dt 0.01 --t-end 2"))

    def test_long_input_gets_a_short_message(self):
        notes = "".join(f",note{i}" for i in range(30_000))
        (self.folder / "wide.csv").write_text(f"x,y{notes}\n0.5,0.5\n")
        self.drive(f"{TINY} --t-end 0.01 --bodies wide.csv")
        long = "a" * 10_000_000
        for flag, content in [
            ("--config", f"{long} = 1"),
            ("--config", f"h = '{long}'"),
            ("--config", f"h = {long}"),
            ("--config", "a." * 5_000_000 + "a = 1"),
            ("--bodies", f"x,y,{long}\n1,1,1"),
            ("--bodies", f"x,y,fix\n0.5,0.5,{long}"),
            ("--mesh", f"${long}"),
        ]:
            (self.folder / "long").write_text(content)
            result = self.call(f"{flag} long")
            self.assertEqual((result.returncode, len(result.stderr) < 400), (1, True), result.stderr[:500])
