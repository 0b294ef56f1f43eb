"""Checks that the headers compile without a warning and leave no macro of their own, with g++ 12 and clang 19.

together  two units that include everything, in opposite orders and with OpenMP, link
alone     each header compiles by itself
"""

import argparse
import functools
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checks import ROOT, Failure, run

INCLUDE = ROOT / "include"
COMPILERS = "g++-12", "clang++-19"
FLAGS = "-std=c++20", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror", "-Iinclude"
OPENMP = "-fopenmp", "-DSTILLMESH_OPENMP"


@functools.cache
def pkg_config(option: str, petsc: bool) -> list[str]:
    """The flags of the libraries that the headers include. As system headers, these raise no warnings."""
    modules = ["eigen3", "PETSc", "mpi-c"] if petsc else ["eigen3"]
    try:
        flags = shlex.split(run("pkg-config", option, *modules))
    except Failure as failure:
        raise Failure(f"{failure}Install libeigen3-dev{' and libpetsc-real-dev' * petsc}.") from None
    return [re.sub("^-I", "-isystem", flag) for flag in flags]


def libraries(option: str, headers: list[str]) -> list[str]:
    return pkg_config(option, any(header.startswith("stillmesh/petsc") for header in headers))


def macros_left(preprocessed: str) -> list[str]:
    """The macros that files in include/ define and do not undefine, from the output of -E -dD."""
    file = ""
    origins = {}
    for marker, directive, name in re.findall(r'^# \d+ "(.*)"|^#(define|undef) (\w+)', preprocessed, re.MULTILINE):
        file = marker or file
        if directive:
            origins[name] = file if directive == "define" else ""
    return [f"{name} ({origin})" for name, origin in origins.items() if origin.startswith("include/")]


def compile_unit(compiler: str, headers: list[str], *flags: str | Path, body: str = "") -> str:
    source = "".join(f"#include <{header}>\n" for header in headers) + body
    return run(compiler, *FLAGS, *libraries("--cflags", headers), *flags, "-xc++", "-", text=source, cwd=ROOT)


def require_no_macros(compiler: str, headers: list[str], *flags: str) -> None:
    if left := macros_left(compile_unit(compiler, headers, *flags, "-E", "-dD")):
        raise Failure(f"these macros stay defined: {', '.join(left)}. Use constexpr, or #undef them.")


def alone(compiler: str, header: str) -> None:
    require_no_macros(compiler, [header])
    compile_unit(compiler, [header], "-fsyntax-only")


def together(compiler: str, headers: list[str]) -> None:
    require_no_macros(compiler, headers)
    require_no_macros(compiler, headers, *OPENMP)
    with tempfile.TemporaryDirectory() as folder:
        first, second, program = (Path(folder, name) for name in ("first.o", "second.o", "program"))
        compile_unit(compiler, headers, *OPENMP, "-c", "-o", first, body="int main() {}\n")
        compile_unit(compiler, headers[::-1], *OPENMP, "-c", "-o", second)
        run(compiler, *OPENMP, first, second, *libraries("--libs", headers), "-o", program)


def passes(name: str, check: Callable[[], None]) -> bool:
    try:
        check()
    except Failure as failure:
        print(f"{name} FAILED: {failure}", flush=True)
        return False
    return True


def main() -> int:
    headers = sorted(file.relative_to(INCLUDE).as_posix() for file in INCLUDE.rglob("*.hpp"))
    parser = argparse.ArgumentParser(
        prog="./run check headers", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("headers", nargs="*", metavar="HEADER", help="compile only these alone, such as cut/cut.hpp")
    parser.add_argument("--only", choices=("together", "alone"), help="check one part")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="the number of compilers at a time")
    options = parser.parse_args()
    chosen = [re.sub("^(include/)?(stillmesh/)?", "stillmesh/", name) for name in options.headers] or headers
    if unknown := sorted(set(chosen) - set(headers)):
        parser.error(f"there is no {unknown[0]}: give a path in include/stillmesh, such as cut/cut.hpp")
    if options.jobs < 1:
        parser.error(f"--jobs is {options.jobs}: give 1 or more")

    checks: dict[str, Callable[[], None]] = {}
    for compiler in COMPILERS:
        if options.only != "alone":
            checks[f"{compiler}, all together,"] = functools.partial(together, compiler, headers)
        if options.only != "together":
            checks |= {f"{compiler}, {header},": functools.partial(alone, compiler, header) for header in chosen}
    with ThreadPoolExecutor(options.jobs) as pool:
        passed = sum(pool.map(passes, checks, checks.values()))
    print(f"headers: {passed} passed, {len(checks) - passed} failed")
    return 0 if passed == len(checks) else 1


if __name__ == "__main__":
    sys.exit(main())
