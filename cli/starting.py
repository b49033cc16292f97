"""`gridform new`."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path

from gridform.cli import terminal
from gridform.dsl.errors import DataError, GridformError, suggest
from gridform.models.catalogue import BUILT_IN, bundled_cases, find_model

_STARTER = Path(__file__).with_name("starter")
_MODEL, _CASE = Path("model.py"), Path("case")


def start_and_report(folder: Path, source: str | None, case: str | None, case_only: bool) -> int:
    """Returns the exit code."""
    try:
        code, data = _starter(case, case_only) if source is None else _built_in(source, case or "default")
        files = data if case_only else code | {_CASE / name: content for name, content in data.items()}
        _write(folder, files, folder if case_only else folder / _CASE)
    except GridformError as error:
        terminal.complain("error", error)
        return terminal.BAD_INPUT
    model, place = (source, folder) if case_only else (folder / _MODEL, folder / _CASE)
    results = folder.resolve().with_name(f"{folder.resolve().name}_out") if case_only else folder / "out"
    if case_only and not folder.is_absolute():
        results = Path(os.path.relpath(results))
    if not case_only:
        mathematics = " The mathematics starts in formulation.py beside it." * (Path("formulation.py") in code)
        terminal.say(f"The model is {model}.{mathematics}")
    terminal.say(f"The case is {place}. Next, run:\n")
    terminal.say("  " + _command("solve", model, "--case", place, "--out", results), "bold")
    return 0


def _starter(case: str | None, case_only: bool) -> tuple[dict[Path, bytes], dict[Path, bytes]]:
    if case is not None or case_only:
        flag = "--case-only" if case_only else "--case"
        raise DataError(f"{flag} copies a built-in model's case. Add --from with one of {', '.join(BUILT_IN)}.")
    return {_MODEL: (_STARTER / _MODEL).read_bytes()}, _files_of(_STARTER / _CASE)


def _built_in(name: str, case: str) -> tuple[dict[Path, bytes], dict[Path, bytes]]:
    if name not in BUILT_IN:
        raise DataError(f"--from takes a built-in model ({', '.join(BUILT_IN)}).{suggest(name, BUILT_IN)}", name)
    file = find_model(name)
    cases = bundled_cases(file)
    if case not in cases:
        raise DataError(f"{name} has no such case. Its cases are {', '.join(cases)}.{suggest(case, cases)}", case)
    # With relative imports the copy uses its own files, whatever its folder is called.
    own_import = re.compile(rf"^(\s*from )gridform\.models\.{name}\b\.?".encode(), re.MULTILINE)
    code = {
        _MODEL if path == file.path else Path(path.name): own_import.sub(rb"\1.", path.read_bytes())
        for path in sorted(file.path.parent.glob("*.py"))
    }
    return code, _files_of(cases[case])


def _files_of(case: Path) -> dict[Path, bytes]:
    return {Path(path.name): path.read_bytes() for path in sorted(case.iterdir()) if path.is_file()}


def _write(folder: Path, files: dict[Path, bytes], case: Path) -> None:
    """Write every file or none."""
    try:
        if case.is_dir() and any(case.iterdir()):  # any table there would be read as part of the new case
            raise DataError("this folder is not empty, and nothing is overwritten. Choose another.", str(case))
        if taken := [folder / name for name in files if os.path.lexists(folder / name)]:
            raise DataError("this is there already, and nothing is overwritten. Choose another folder.", str(taken[0]))
        with ExitStack() as undo:
            for parent in [*reversed(case.parents), case]:
                if not parent.exists():
                    parent.mkdir()
                    undo.callback(parent.rmdir)
                elif not parent.is_dir():
                    raise DataError("this is a file, where a folder is needed. Choose another name.", str(parent))
            for name, content in files.items():
                with (folder / name).open("xb") as stream:
                    undo.callback((folder / name).unlink)
                    stream.write(content)
            undo.pop_all()
    except OSError as error:
        raise DataError(f"the files cannot be written: {error.strerror or error}.", str(folder)) from None


def _command(*arguments: object) -> str:
    """Quoted for the user's shell, and with no path that could be taken for a flag."""
    words = [f"./{word}" if isinstance(word, Path) and str(word).startswith("-") else str(word) for word in arguments]
    return "gridform " + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
