"""Prints THIRD-PARTY-LICENSES: what the licences of the linked crates ask us to ship with a binary."""

import json
import re
import subprocess
import sys
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
TARGETS = ["--target=x86_64-unknown-linux-gnu", "--target=aarch64-unknown-linux-gnu"]
LICENCE_FILE = re.compile(r"(licen[cs]e|copying|copyright|notice)([-._].*)?(?<!\.rs)", re.IGNORECASE)
# Apache-2.0 is printed once, and GPL is only ever an alternative that we do not take.
NOT_REPEATED = re.compile(r"apache|gpl", re.IGNORECASE)
# What a crate must pass on even when it is taken under Apache-2.0.
ATTRIBUTION = re.compile(r"notice|third-party", re.IGNORECASE)
STANDARD_LIBRARY = "Rust's standard library"

PREFACE = """\
The opmeter binary holds the software below. Ship this file with it.
Where there is a choice of licence, we take Apache-2.0, or else MIT.

SQLite and the IANA time zone database are in the public domain.

A statically linked binary also holds the C library of the system that built it,
whose licence must go with it. For glibc that is LGPL-2.1, which also asks for
glibc's source and the means to link again, such as opmeter's source.
"""


@dataclass(frozen=True)
class Crate:
    name: str
    version: str
    licence: str
    folder: Path

    def is_apache(self) -> bool:
        return "Apache-2.0" in self.licence

    def notices(self) -> list[str]:
        files = sorted(path for path in self.folder.rglob("*") if path.is_file() and LICENCE_FILE.fullmatch(path.name))
        if self.is_apache() and " AND " not in self.licence:
            return [file.read_text("utf-8") for file in files if ATTRIBUTION.search(file.name)]
        texts = [file.read_text("utf-8") for file in files if not NOT_REPEATED.search(file.name)]
        if not texts:
            sys.exit(f"{self.name} is under {self.licence}, but has no licence file to pass on")
        if "MPL" in self.licence:
            texts[0] += f"\nIts source, which we use unchanged: https://crates.io/crates/{self.name}/{self.version}"
        return texts


def cargo(*arguments: str) -> str:
    return subprocess.run(
        ["cargo", *arguments, "--locked"], cwd=ROOT, stdout=subprocess.PIPE, check=True
    ).stdout.decode()


def section(names: list[str], text: str) -> str:
    heading = textwrap.fill(", ".join(dict.fromkeys(names)), 80, break_on_hyphens=False)
    body = "\n".join(line.rstrip() for line in text.strip("\n").splitlines())
    return f"{'=' * 80}\n{heading}\n{'-' * 80}\n{body}\n"


def main() -> None:
    packages = json.loads(cargo("metadata", "--format-version=1"))["packages"]
    crates = [
        Crate(package["name"], package["version"], package["license"] or "", Path(package["manifest_path"]).parent)
        for package in sorted(packages, key=lambda package: (package["name"], package["version"]))
        if package["source"]
    ]
    tree = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", *TARGETS)
    in_tree = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    linked = [crate for crate in crates if (crate.name, crate.version) in in_tree]

    holders: dict[str, list[str]] = defaultdict(list)
    apache = (ROOT / "LICENSE-APACHE").read_text("utf-8")
    holders[apache] = [STANDARD_LIBRARY, *(crate.name for crate in linked if crate.is_apache())]
    # The standard library has Unicode's tables too, and a toolchain need not have their licence on disk.
    unicode = next(crate.folder for crate in crates if crate.name == "unicode-ident") / "LICENSE-UNICODE"
    holders[unicode.read_text("utf-8")] = [f"Unicode's tables, in {STANDARD_LIBRARY}"]
    for crate in linked:
        for text in crate.notices():
            holders[text].append(crate.name)
    sys.stdout.buffer.write("\n".join([PREFACE, *(section(names, text) for text, names in holders.items())]).encode())


if __name__ == "__main__":
    main()
