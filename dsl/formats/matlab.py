"""The literal data in a MATPOWER `.m` file. Nothing is run, so a statement that computes is refused."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from gridform.dsl.errors import DataError
from gridform.dsl.formats.files import read_text

# A quotation mark straight after a value transposes it, and opens no text.
_TEXT = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_TOKEN = re.compile(rf"{_TEXT}|[%#].*|\.\.\..*|[\[\](){{}};,]")
_TOKEN_IN_BRACKETS = re.compile(rf"{_TEXT}|[%#].*|\.\.\..*|[\[\](){{}}]")
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?|[Ii]nf|NaN|nan)")
_CELL = re.compile(r"[^\s,;]+|[;\n]")
_HEADER = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*[^\s(=]+\s*(?:\([\w\s,]*\))?")
_VERSION_1 = re.compile(r"function\s*\[\s*baseMVA\b|baseMVA\s*=")
_COLUMN_NAMES = re.compile(r"define_constants|\[[\w\s,~]*\]\s*=\s*idx_\w+")
_CONTINUED = "\0"  # stands for a line end after "...", so that lines can still be counted
_SAVE_AGAIN = "Load the case in MATPOWER and write it out with savecase"


@attrs.frozen(eq=False)
class Matrix:
    cells: np.ndarray
    lines: np.ndarray  # where each row starts in the file


@attrs.frozen
class Statement:
    text: str
    line: int


@attrs.frozen(eq=False)
class CaseFile:
    source: str
    fields: dict[str, Statement]  # what stands to the right of "mpc.name ="

    def place(self, line: int) -> str:
        return f"{self.source}, line {line}"

    def matrix(self, name: str, width: int) -> Matrix:
        """The numbers of a field that must have at least `width` columns."""
        if name not in self.fields:
            raise DataError(f"the file does not set mpc.{name}, which is needed. Add it.", self.source)
        rows, lines = [], []
        for cells, line in _rows(self.fields[name]):
            for cell in cells:
                if not _NUMBER.fullmatch(cell):
                    message = f"{cell!r:.40} in mpc.{name} is not a number, and nothing is computed. Write its value."
                    raise DataError(message, self.place(line))
            rows.append([float(cell.lower().replace("d", "e")) for cell in cells])
            lines.append(line)
        widths = np.array([len(row) for row in rows], np.int64)
        usual = int(np.bincount(widths).argmax()) if rows else width
        for row in np.flatnonzero((widths != usual) | (widths < width))[:1]:
            rule = f"other rows have {usual}" if widths[row] != usual else f"at least {width} are needed"
            message = f"this row of mpc.{name} has {widths[row]} numbers, but {rule}. Give each column one number."
            raise DataError(message, self.place(lines[row]))
        return Matrix(np.array(rows, float).reshape(len(rows), usual), np.array(lines, np.int64))


def parse(path: Path) -> CaseFile:
    file, struct, ended = CaseFile(str(path), {}), "mpc", False
    code: list[Statement] = []
    for number, statement in enumerate(_statements(read_text(path), file)):
        text, place = statement.text.replace(_CONTINUED, " "), file.place(statement.line)
        field = re.match(rf"{struct}\.([\w.]+)\s*=\s*", text)
        if _VERSION_1.match(text) and not file.fields:
            raise _old_version("1", place)
        if number == 0 and (header := _HEADER.fullmatch(text)):
            struct = header[1]
        elif text in ("end", "endfunction", "return"):
            ended = True
        elif field and not ended and _is_literal(text[field.end() :]):
            if field[1] in file.fields:
                first = file.fields[field[1]].line
                raise DataError(f"{struct}.{field[1]} is also set in line {first}. Set it once.", place)
            line = statement.line + statement.text.count(_CONTINUED, 0, field.end())
            file.fields[field[1]] = Statement(statement.text[field.end() :], line)
        elif not _COLUMN_NAMES.fullmatch(text):
            code.append(Statement(" ".join(text.split()), statement.line))
    if code:
        worst = next((statement for statement in code if statement.text.startswith(f"{struct}.")), code[0])
        shown = worst.text if len(worst.text) <= 70 else f"{worst.text[:45]} ... {worst.text[-20:]}"
        raise DataError(
            f"{shown!r} is code that may change the data, and a .m file is read as a MATPOWER case, never run. "
            f"{_SAVE_AGAIN}, or put the final numbers in the tables and remove the code.",
            file.place(worst.line),
        )
    _check_version(file)
    return file


def _check_version(file: CaseFile) -> None:
    version = file.fields.get("version")
    if version is None:
        raise DataError("a MATPOWER case of version 2 says mpc.version = '2', and this file does not.", file.source)
    if (number := version.text.strip("'\"")) != "2":
        raise _old_version(number, file.place(version.line))


def _old_version(number: str, place: str) -> DataError:
    return DataError(
        f"this case has MATPOWER's format version {number!r:.20}, and only 2 is read. {_SAVE_AGAIN}.", place
    )


def _is_literal(text: str) -> bool:
    bare = re.sub(_TEXT, "0", text) if "'" in text or '"' in text else text
    return bool(_NUMBER.fullmatch(bare) or re.fullmatch(r"\[[^\[\]]*\]|\{[^{}]*\}", bare))


def _statements(text: str, file: CaseFile) -> Iterator[Statement]:
    """The statements without their comments."""
    parts: list[str] = []
    opened: list[tuple[str, int]] = []
    start = 0

    def take(piece: str, number: int) -> None:
        nonlocal start
        if parts or piece.strip():
            start = start if parts else number
            parts.append(piece)

    def finish() -> Iterator[Statement]:
        if parts:
            yield Statement("".join(parts).replace("\xa0", " ").strip().rstrip(_CONTINUED + " \t"), start)
        parts.clear()

    for number, line in _outside_block_comments(text):
        done, end = 0, "\n"
        position = 0
        while token := (_TOKEN_IN_BRACKETS if opened else _TOKEN).search(line, position):
            mark, position = token[0], token.end()
            if mark.startswith(("%", "#", "...")):
                line = line[: token.start()]
                # A line that is all comment does not end a row that the line before continues.
                if mark[0] == "." or (not line.strip() and parts[-1:] == [_CONTINUED]):
                    end = _CONTINUED
            elif mark in ("[", "(", "{"):
                opened.append((mark, number))
            elif mark in ("]", ")", "}"):
                if not opened or opened.pop()[0] + mark not in ("[]", "()", "{}"):
                    raise DataError(f"this {mark!r} closes no bracket of its kind. Pair them up.", file.place(number))
            elif mark in (";", ","):
                take(line[done : token.start()], number)
                done = position
                yield from finish()
        take(line[done:], number)
        if not opened and end == "\n":
            yield from finish()
        elif parts:
            parts.append(end)
    if opened:
        mark, number = opened[0]
        raise DataError(f"this {mark!r} is never closed. Close it, or copy the whole file again.", file.place(number))
    yield from finish()


def _outside_block_comments(text: str) -> Iterator[tuple[int, str]]:
    depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        depth += line.strip() in ("%{", "#{")
        yield number, "%" if depth else line
        depth -= depth > 0 and line.strip() in ("%}", "#}")


def _rows(value: Statement) -> Iterator[tuple[list[str], int]]:
    cells: list[str] = []
    start = value.line
    text = value.text.removeprefix("[").removesuffix("]") + ";"
    for line, piece in enumerate(re.split(f"(?<=[\n{_CONTINUED}])", text), value.line):
        for cell in _CELL.findall(piece.removesuffix(_CONTINUED)):
            if cell not in (";", "\n"):
                start = start if cells else line
                cells.append(cell)
            elif cells:
                yield cells, start
                cells = []
