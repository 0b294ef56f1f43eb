"""The command lines and stored results of each release."""

import csv
import re
import shutil
import subprocess

from running import BUILD, DRIVERS, ROOT, ProgramTest

RELEASES = sorted(path.parent for path in (ROOT / "tests" / "compatibility").glob("*/commands.txt"))


def commands_of(release):
    lines = (release / "commands.txt").read_text().splitlines()
    return [line.split() for line in lines if line and not line.startswith("#")]


def rows_of(path):
    with path.open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


class Compatibility(ProgramTest):
    def succeed(self, folder, program, *flags):
        launcher = [ROOT / "tools" / "mpirun-here", "2"] if program.endswith("_mpi") else []
        command = [*launcher, BUILD / "bin" / program, *flags]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def check_goes_on(self, release, folder, words):
        """The rows of a stored run stay, and its next ones are those of a run from the start."""
        out = words[words.index("--out") + 1]
        stored, resumed = (rows_of(place / out / "trajectory.csv") for place in (release, folder))
        self.assertEqual(resumed[: len(stored)], stored)
        self.assertGreater(len(resumed), len(stored))
        shutil.rmtree(folder / out)
        self.succeed(folder, *words)
        for row, known in zip(resumed, rows_of(folder / out / "trajectory.csv"), strict=True):
            self.assertAlmostEqual(row["vy"], known["vy"], delta=1e-9)

    def test_each_command_line_runs(self):
        for release in RELEASES:
            folder = shutil.copytree(release, self.folder / release.name)
            for words in commands_of(release):
                if words[0].endswith("_mpi") and not (BUILD / "bin" / words[0]).exists():
                    continue
                with self.subTest(" ".join(words)):
                    self.succeed(folder, *words)
                    if words[words.index("--out") + 1].startswith("stored/"):
                        self.check_goes_on(release, folder, words)

    def test_each_flag_is_in_a_command_line(self):
        commands = [words for release in RELEASES for words in commands_of(release)]
        for program in DRIVERS:
            offered = set(re.findall(r"^ +(--[a-z-]+)", self.drive("--help", program), re.MULTILINE))
            used = {word for words in commands if words[0] == program for word in words}
            self.assertEqual(offered - used, {"--help"}, program)
