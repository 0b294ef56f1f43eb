"""Builds and runs a serial and a parallel program against the newest PETSc, MPI, Eigen, Boost and compilers.

They come from conda-forge, through micromamba, into build/versions. Remove that folder to get newer ones.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from checks import ROOT, Failure, run

PREFIX = ROOT / "build" / "versions"
# Without a bound, the solver prefers a PETSc that is ten years old to an MPI that is one release behind.
SHOWN = ["petsc>=3.22=*real*", "mpich", "eigen>=5", "libboost-devel", "clangxx", "libcxx-devel", "gxx"]
COMPILERS = {"clang++ with libc++": ("clang++", "-stdlib=libc++"), "g++ with libstdc++": ("g++", "")}


def install() -> None:
    if not (PREFIX / "complete").exists():
        if shutil.which("micromamba") is None:
            raise Failure("micromamba is missing: install it, as mamba's manual describes")
        print(f"Installing into {PREFIX}", flush=True)
        shutil.rmtree(PREFIX, ignore_errors=True)
        channel = ["--override-channels", "-c", "conda-forge"]
        run("micromamba", "create", "-y", "-q", "-p", PREFIX, *channel, *SHOWN, "pkg-config", "cmake", "make")
        (PREFIX / "complete").touch()
    packages = [json.loads(path.read_text()) for path in sorted((PREFIX / "conda-meta").glob("*.json"))]
    names = {spec.split(">")[0] for spec in SHOWN}
    print(", ".join(f"{one['name']} {one['version']}" for one in packages if one["name"] in names), flush=True)


def check(folder: Path, compiler: str, flags: str) -> str:
    def within(*words: str | Path) -> str:
        return run(
            *words,
            PATH=f"{PREFIX}/bin{os.pathsep}{os.environ['PATH']}",
            PKG_CONFIG_LIBDIR=f"{PREFIX}/lib/pkgconfig{os.pathsep}{PREFIX}/share/pkgconfig",
            CMAKE_PREFIX_PATH=f"{folder}/prefix{os.pathsep}{PREFIX}",
            CXX=f"{PREFIX}/bin/{compiler}",
            CXXFLAGS=flags,
            LDFLAGS=f"-L{PREFIX}/lib -Wl,-rpath,{PREFIX}/lib",
        )

    bare = ["-DSTILLMESH_FETCH=OFF", "-DSTILLMESH_BUILD_EXAMPLES=OFF", "-DSTILLMESH_BUILD_TESTS=OFF"]
    within("cmake", "-S", ROOT, "-B", folder / "library", *bare)
    within("cmake", "--install", folder / "library", "--prefix", folder / "prefix")
    within("cmake", "-S", ROOT / "tests" / "versions", "-B", folder / "user")
    for build in "library", "user":
        if f"Eigen3_DIR:PATH={PREFIX}" not in (folder / build / "CMakeCache.txt").read_text():
            raise Failure(f"the {build}'s build took another Eigen than that in {PREFIX}: check its search")
    within("cmake", "--build", folder / "user", "--parallel", "2")
    serial = within(folder / "user" / "serial", ROOT / "data")
    parallel = within("mpiexec", "-n", "2", folder / "user" / "parallel")
    if "on 2 ranks" not in parallel:
        raise Failure(f"the program and mpiexec are of different MPIs: check which one the build took\n{parallel}")
    return f"  serial: {serial}  parallel: {parallel}"


def main() -> int:
    try:
        install()
        for name, (compiler, flags) in COMPILERS.items():
            with tempfile.TemporaryDirectory() as folder:
                print(f"{name}\n{check(Path(folder), compiler, flags)}", end="", flush=True)
    except Failure as failure:
        print(f"check versions: {failure}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
