"""A built-in model as a user edits it: in a copy of its files, or around its `build`."""

import sys
from pathlib import Path

from support.command import gridform

from gridform.models.catalogue import find_model

WRAPPER = """
import functools
from gridform.dsl import Sum
from gridform.models import {name} as paper

@functools.wraps(paper.build)
def build(*args, **options):
    m = paper.build(*args, **options)
    {lines}
    return m

study = paper.study
"""


def wrapped(folder: Path, name: str, *lines: str) -> Path:
    (folder / "mine.py").write_text(WRAPPER.format(name=name, lines="\n    ".join(lines)), encoding="utf-8")
    return folder / "mine.py"


def copied(folder: Path, name: str, *edits: tuple[str, str, str]) -> Path:
    """Each edit is a file, a text that occurs in it, and what replaces its first occurrence."""
    assert gridform("new", folder, "--from", name).exit_code == 0
    for file, old, new in edits:
        source = (folder / file).read_text(encoding="utf-8")
        assert old in source
        (folder / file).write_text(source.replace(old, new, 1), encoding="utf-8")
    return folder / "model.py"


def at_the_end(file: str, *lines: str) -> tuple[str, str, str]:
    return file, "    return m\n", "".join(f"    {line}\n" for line in (*lines, "return m"))


def replacing(name: str, line: str) -> tuple[str, str]:
    """Lines for `wrapped`. The language has no call to take a declaration back."""
    return f"del m._declarations[{name!r}]", line


def as_written(file, module, *arguments):
    """A form of a copy, straight from its own file."""
    package = find_model(file).hooks["study"].__module__.rpartition(".")[0]
    return sys.modules[f"{package}.{module}"].build(*arguments)


def noted(result, *words: str) -> bool:
    return any(all(word in note for word in words) for note in result.notes)
