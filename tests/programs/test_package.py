"""Installs the library, and builds a user's project against it."""

import json
import re
import subprocess
import tarfile
from pathlib import Path

from running import BUILD, ROOT, ProgramTest

PROJECT = """cmake_minimum_required(VERSION 3.25)
project(user CXX)
find_package(stillmesh REQUIRED)
add_executable(user user.cpp)
target_link_libraries(user PRIVATE stillmesh::stillmesh)
"""
PROGRAM = """#include <Eigen/Core>
#include <stillmesh/element/gauss.hpp>
int main() {
  const stillmesh::Point<2> x = Eigen::Vector2d(3, 4);
  return x.norm() == 5 && stillmesh::gauss_rule<2>(4).size() == 9 ? 0 : 1;
}
"""


def headers_of_this_build(name):
    """The folder from which this build takes a library's headers."""
    commands = BUILD / "compile_commands.json"
    flags = " ".join(entry["command"] for entry in json.loads(commands.read_text())) if commands.exists() else ""
    folders = [*re.findall(r"-isystem (\S+)", flags), "/usr/include", "/usr/include/eigen3", "/usr/local/include"]
    return next(Path(folder) / name for folder in folders if (Path(folder) / name).is_dir())


class Package(ProgramTest):
    def cmake(self, *words):
        result = subprocess.run(["cmake", *words], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return result.stdout

    def use_installed(self, build):
        self.cmake("--install", build, "--prefix", self.folder / "prefix")
        (self.folder / "CMakeLists.txt").write_text(PROJECT)
        (self.folder / "user.cpp").write_text(PROGRAM)
        self.cmake("-S", ".", "-B", "user", f"-DCMAKE_PREFIX_PATH={self.folder}/prefix")
        self.cmake("--build", "user")
        self.assertEqual(subprocess.run([self.folder / "user" / "user"]).returncode, 0)

    def test_find_package_works_on_the_installed_library(self):
        self.use_installed(BUILD)

    def test_missing_libraries_come_from_archives_and_are_installed_along(self):
        flags = [f"-DSTILLMESH_ARCHIVES={self.folder}"]
        for name, folder, place in (
            ("Eigen3", "Eigen", "Eigen"),
            ("Boost", "boost", "include/boost"),
            ("doctest", "doctest", "doctest"),
            ("CLI11", "CLI", "include/CLI"),
            ("tomlplusplus", "toml++", "include/toml++"),
        ):
            flags.append(f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON")
            source = headers_of_this_build(folder).resolve()
            with tarfile.open(self.folder / f"{name}.tar.gz", "w:gz", compresslevel=1, dereference=True) as archive:
                part = "math" if name == "Boost" else ""
                archive.add(source / part, f"release/{place}/{part}")
        self.assertEqual(self.cmake("-S", ROOT, "-B", "library", *flags).count("fetching"), 5)
        self.use_installed("library")
        self.assertTrue((self.folder / "prefix/include/stillmesh-bundled/boost/math").is_dir())
