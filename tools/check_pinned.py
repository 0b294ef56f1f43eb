#!/usr/bin/env python3
"""Fails if a public name occurs in no C++ file of tests/compatibility.

The names are those of Doxygen's XML, which `./run docs` writes. They are compared as words: an overload,
or a member that shares its name with another, passes with it. Operators are not checked.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
WORD = re.compile(r"[A-Za-z_]\w*")
# Numbers are among these since an apostrophe within one starts no character.
NOT_CODE = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | ^[ ]*\#[ ]*include[^\n]* | R"(\w*)\(.*?\)\1" | \b\d[\w.']*
    | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)


def public_names(folder: Path) -> Iterator[str]:
    """Each with its scope, and without the arguments of templates."""
    for entry in ElementTree.parse(folder / "index.xml").iterfind("compound"):
        kind = entry.get("kind")
        if kind not in ("namespace", "class", "struct", "union", "concept", "file"):
            continue
        scope = re.sub(r"<.*>", "", entry.findtext("name", ""))
        if kind != "file" and (not scope.startswith("stillmesh") or "detail" in scope.split("::")):
            continue
        compound = ElementTree.parse(folder / f"{entry.get('refid')}.xml").find("compounddef")
        if compound is None or compound.get("prot", "public") != "public":
            continue
        if kind != "file":
            yield scope
        for member in compound.iterfind("sectiondef/memberdef[@prot='public']"):
            if member.findtext("type", "").strip() in ("class", "struct") and member.get("kind") == "friend":
                continue
            name = member.findtext("name", "") if kind == "file" else f"{scope}::{member.findtext('name')}"
            yield name
            yield from (f"{name}::{value.findtext('name')}" for value in member.iterfind("enumvalue"))


def words_in(folder: Path) -> set[str]:
    return {word for file in folder.rglob("*.[hc]pp") for word in WORD.findall(NOT_CODE.sub(" ", file.read_text()))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("xml", nargs="?", type=Path, default=ROOT / "build/doxygen/xml", help="Doxygen's XML folder")
    parser.add_argument("--tests", type=Path, default=ROOT / "tests/compatibility", help="the folder of the C++ files")
    arguments = parser.parse_args()
    if not (arguments.xml / "index.xml").exists():
        sys.exit(f"{arguments.xml} has no index.xml: run `./run docs` first")
    words = {name: name.rpartition("::")[2] for name in public_names(arguments.xml)}
    words = {name: word for name, word in words.items() if WORD.fullmatch(word)}
    if not words:
        sys.exit(f"{arguments.xml} lists no public names")
    used = words_in(arguments.tests)
    if missing := sorted(name for name, word in words.items() if word not in used):
        sys.exit("\n".join([f"Use these public names in a new file of {arguments.tests}, or hide them:", *missing]))
    print(f"All {len(words)} public names are pinned.")


if __name__ == "__main__":
    main()
