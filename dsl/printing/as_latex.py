"""A page as LaTeX that needs only amsmath, amssymb and longtable."""

from __future__ import annotations

from gridform.dsl.printing.page import HEADINGS, Line, Page
from gridform.dsl.printing.tex import tex_lines, tex_math, tex_text

_WIDTH = 76
_PREAMBLE = r"""\documentclass[fleqn]{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{amsmath,amssymb,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\begin{document}
\setlength{\abovedisplayskip}{3pt}\setlength{\belowdisplayskip}{5pt}"""
_COLUMNS = "".join(f"p{{{share}\\linewidth}}" for share in (0.22, 0.2, 0.09, 0.09, 0.28))


def as_latex(page: Page) -> str:
    parts = [f"\\section*{{{tex_text(page.title)}}}", tex_text(page.doc)]
    for section in page.sections:
        parts.append(f"\\{'sub' * section.inner}subsection*{{{tex_text(section.title)}}}")
        bare: list[str] = []
        for line in section.lines:
            if line.name or line.doc:
                parts += [_display(bare), f"\\noindent {_caption(line)}\n{_display(_rows(line))}"]
                bare = []
            else:
                bare += _rows(line)
        parts.append(_display(bare))
    if page.symbols:
        rows = [" & ".join(HEADINGS) + r" \\ \hline \endhead"]
        for row in page.symbols:
            cells = [
                tex_text(cell).replace(r"\_", r"\_\allowbreak{}") for cell in (row.name, row.kind, row.unit, row.doc)
            ]
            rows.append(f"${tex_math(row.symbol)}$ & " + " & \\raggedright ".join(cells) + r" \tabularnewline")
        table = [f"{{\\small\\begin{{longtable}}{{@{{}}{_COLUMNS}@{{}}}}", *rows, r"\end{longtable}}"]
        parts += [r"\subsection*{symbols}", "\n".join(table)]
    return "\n\n".join(filter(None, [*parts, *map(tex_text, page.notes)]))


def latex_document(page: Page) -> str:
    return f"{_PREAMBLE}\n\n{as_latex(page)}\n\n\\end{{document}}"


def _caption(line: Line) -> str:
    return ": ".join(filter(None, (f"\\textit{{{tex_text(line.name)}}}" * bool(line.name), tex_text(line.doc))))


def _rows(line: Line) -> list[str]:
    return [tex_lines(line.math, _WIDTH) + f" \\tag{{{tex_text(line.tag)}}}" * bool(line.tag)] if line.math else []


def _display(rows: list[str]) -> str:
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}" if rows else ""
