"""Where a job's files go, and what a later process must know about the reduction that was made there."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from kirapy.errors import InputError
from kirapy.formats.files import read_text, write_file
from kirapy.project.document import Node

MEMORY_FORMAT = 1


@dataclass(frozen=True)
class Folder:
    """The working directory, or a job's alt_dir."""

    root: Path

    def path(self, *names: str) -> Path:
        """Return a path inside the folder, whatever the names of families and files that make it up."""
        for name in names:
            if name in ("", ".", "..") or "/" in name or "\0" in name:
                raise InputError(f"`{name:.60}` cannot name a file or folder of results", "Use a plain name.")
        return self.root.joinpath(*names)

    def result(self, family: str, name: str) -> Path:
        return self.path("results", family, name)


def given_path(node: Node) -> str:
    """Return the path that a job names. One with Windows's separators is found too."""
    path = os.path.expanduser(node.text())
    if "\0" in path or path == "-":
        raise node.error(f"{node.key} does not name a file", "Give the path of one.")
    portable = path.replace("\\", "/")
    return portable if not os.path.exists(path) and os.path.exists(portable) else path


def existing_path(node: Node) -> str:
    if not os.path.exists(path := given_path(node)):
        raise node.error(
            f"there is no file {path}", f"Create it, or correct {node.key}. Paths start at the working directory."
        )
    return path


def output_path(node: Node) -> Path:
    """Return a Reduze job's output_file, which must lie inside the project and be none of its databases."""
    path = Path(os.path.relpath(given_path(node)))
    if path.parts[:1] in ((), ("..",), ("config",)) or path.name in ("kira.db", "kirapy.db"):
        raise node.error(
            f"{node.text()} is not a place for output", "Name a file of its own below the working directory."
        )
    return path


@dataclass
class Memory:
    """The content of results/kirapy.json, from which an export in a later process gets the same basis."""

    job_file: str = ""
    ordering: int = 1
    ranges: list[tuple[str, list[int], int | None, int, int | None]] = field(default_factory=list)  # T, S, r, s, d
    values: dict[str, str] = field(default_factory=dict)
    copies: list[str] = field(default_factory=list)  # the files in results/ that kirapy copied from a job's
    system_files: list[str] = field(default_factory=list)  # of reduce_user_defined_system
    system_config: bool = True

    @staticmethod
    def load(folder: Folder) -> Memory:
        path = folder.path("results", "kirapy.json")
        if not path.exists():
            return Memory()
        try:
            content = json.loads(read_text(path))
            if content.pop("format") > MEMORY_FORMAT:
                raise InputError("a newer kirapy wrote this file", "Upgrade kirapy, or use another alt_dir.", str(path))
            memory = Memory(**content)
            memory._validate()
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError("the file is damaged", "Delete it, and run the reduction again.", str(path)) from None
        return memory

    def save(self, folder: Folder) -> None:
        write_file(folder.path("results", "kirapy.json"), json.dumps({"format": MEMORY_FORMAT, **asdict(self)}) + "\n")

    def _validate(self) -> None:
        texts = [*self.values.values(), *self.copies, *self.system_files, *(entry[0] for entry in self.ranges)]
        numbers = [x for _, sectors, r, s, d in self.ranges for x in (*sectors, r or 0, s, d or 0)]
        if self.ordering not in range(1, 9) or {*map(type, texts)} - {str} or {*map(type, numbers)} - {int}:
            raise ValueError
