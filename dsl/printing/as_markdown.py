"""A page as GitHub's Markdown. Formulas stand in code fences and spans, where nothing is read as markup."""

from __future__ import annotations

import re

from gridform.dsl.printing.page import HEADINGS, Page
from gridform.dsl.printing.tex import tex_lines, tex_math

_WIDTH = 80
_MARKUP = re.compile(r"[\\`*\[\]|~#!@]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|(?<=\d)[.)](?= |$)|:(?=\S)|(?<=www)\.")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "\\$"})


def as_markdown(page: Page) -> str:
    parts = [f"# {_text(page.title)}", _text(page.doc)]
    for section in page.sections:
        parts.append(f"##{'#' * section.inner} {_text(section.title)}")
        for line in section.lines:
            label = [f"**{_text(line.name)}**" * bool(line.name), f"({_text(line.tag)})" * bool(line.tag)]
            parts.append(" ".join(filter(None, [*label, _text(line.doc)])))
            if line.math:
                rows = tex_lines(line.math, _WIDTH, unicode=True)
                parts.append(f"```math\n\\begin{{aligned}}\n{rows}\n\\end{{aligned}}\n```")
    if page.symbols:
        table = [HEADINGS, ("---",) * len(HEADINGS)] + [
            (f"$`{tex_math(row.symbol, unicode=True)}`$", *map(_text, (row.name, row.kind, row.unit, row.doc)))
            for row in page.symbols
        ]
        parts += ["## symbols", "\n".join(f"| {' | '.join(cells)} |" for cells in table)]
    return "\n\n".join(filter(None, [*parts, *map(_text, page.notes)]))


def _text(text: str) -> str:
    return _MARKUP.sub(lambda found: f"\\{found.group()}", text).translate(_ENTITIES)
