"""A page as HTML with MathML, which needs no script, no font file and no network."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from html import escape

from gridform.dsl.printing import pieces as p
from gridform.dsl.printing.page import HEADINGS, Line, Page
from gridform.dsl.printing.pieces import Atom, Math, Piece
from gridform.dsl.printing.symbols import ACCENTS

_WIDTH = 84
_RULES = {
    "": "max-width:100%;overflow-x:auto;line-height:1.4;text-align:left",
    ".gf-title": "font-size:1.2em;font-weight:600;margin:0 0 .3em",
    ".gf-heading": "font-weight:600;margin:1.1em 0 .3em",
    ".gf-inner": "margin-left:1.2em",
    ".gf-label": "font-size:.85em;opacity:.75;margin:.6em 0 0 1.2em;overflow-wrap:anywhere",
    ".gf-formula": "display:flex;gap:2em;align-items:center;padding:.3em 0 .3em 1.2em;overflow:auto hidden",
    ".gf-lines": "flex:1 0 auto;white-space:nowrap",
    ".gf-lines>div+div": "padding:.25em 0 0 2em",
    ".gf-tag": "white-space:nowrap",
    ".gf-over": "border-top:1px solid;padding-top:.12em",
    ".gf-under": "border-bottom:1px solid;padding-bottom:.12em",
    ".gf-accented": "padding-top:.12em",
    "math": "font-size:1.05em;font-family:'Latin Modern Math','STIX Two Math','Cambria Math',math,serif",
    "table": "border-collapse:collapse;margin:0;width:auto",
    ":is(th,td)": "text-align:left;padding:.2em 1em .2em 0;border-bottom:1px solid #8884;vertical-align:baseline",
}
_STYLE = "".join(f".gridform-math {selector}{{{rules}}}" for selector, rules in _RULES.items())
_FONTS = {"mathbf": "BOLD", "boldsymbol": "BOLD ITALIC", "mathcal": "SCRIPT", "mathbb": "DOUBLE-STRUCK"}


def as_html(page: Page) -> str:
    """The two ignore classes keep a notebook's MathJax from reading a user's `$`."""
    parts = [f"<style>{_STYLE}</style>", f'<div class="gf-title">{escape(page.title)}</div>']
    parts += [f"<p>{escape(page.doc)}</p>"] * bool(page.doc)
    for section in page.sections:
        parts.append('<div class="gf-inner">' if section.inner else "<div>")
        parts += [f'<div class="gf-heading">{escape(section.title)}</div>', *map(_line, section.lines), "</div>"]
    if page.symbols:
        parts += ['<div class="gf-heading">symbols</div>', "<table>"]
        parts.append(f"<tr>{''.join(f'<th>{heading}</th>' for heading in HEADINGS)}</tr>")
        for row in page.symbols:
            cells = [_math(row.symbol), *map(escape, (row.name, row.kind, row.unit, row.doc))]
            parts.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
        parts.append("</table>")
    parts += [f"<p>{escape(note)}</p>" for note in page.notes]
    return "\n".join(['<div class="gridform-math tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def html_document(page: Page) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8"/>\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1"/>\n'
        f"<title>{escape(page.title)}</title>\n"
        "<style>:root{color-scheme:light dark}"
        "body{font-family:system-ui,sans-serif;max-width:62em;margin:2em auto;padding:0 1em}</style>\n"
        f"</head>\n<body>\n{as_html(page)}\n</body>\n</html>"
    )


def _line(line: Line) -> str:
    caption = ": ".join(filter(None, (line.name, line.doc)))
    label = f'<div class="gf-label">{escape(caption)}</div>' * bool(caption)
    if not line.math:
        return label
    rows = "".join(f"<div>{_math(row)}</div>" for row in p.wrapped(line.math, _WIDTH))
    tag = f'<div class="gf-tag">({escape(line.tag)})</div>' * bool(line.tag)
    return f'{label}<div class="gf-formula"><div class="gf-lines">{rows}</div>{tag}</div>'


def _math(math: Math) -> str:
    return f'<math displaystyle="true">{_row(math)}</math>'


def _row(math: Math, small: bool = False) -> str:
    return f"<mrow>{''.join(_piece(piece, small) for piece in math)}</mrow>"


def _piece(piece: Piece, small: bool) -> str:
    match piece:
        case Atom():
            return _atom(piece, small)
        case p.Entry():
            return _row(piece.typeset, small)
        case p.Script():
            tag = "msubsup" if piece.below and piece.above else "msub" if piece.below else "msup"
            scripts = "".join(_row(script, True) for script in (piece.below, piece.above) if script)
            return f"<{tag}>{_row(piece.base, small)}{scripts}</{tag}>"
        case p.Styled(command="bar" | "overline" | "underline"):  # as accents, browsers draw these into the letter
            side = "under" if piece.command == "underline" else "over"
            return f'<mrow class="gf-{side}">{_row(piece.base, small)}</mrow>'
        case p.Styled(command="sqrt"):
            return f"<msqrt>{_row(piece.base, small)}</msqrt>"
        case p.Styled() if piece.command in ACCENTS:
            mark = f'<mo stretchy="false">{ACCENTS[piece.command]}</mo>'
            return f'<mover accent="true"><mrow class="gf-accented">{_row(piece.base, small)}</mrow>{mark}</mover>'
        case p.Styled():
            return _row(tuple(_in_font(part, piece.command) for part in piece.base), small)
        case p.Fraction():
            return f"<mfrac>{_row(piece.top, small)}{_row(piece.bottom, small)}</mfrac>"
    whole = '<mo movablelimits="false">∑</mo>' if piece.sign is p.SUM else f"<mi>{piece.sign.text}</mi>"
    for line in p.stacked(piece.under):
        whole = f"<munder>{whole}{_row(line, True)}</munder>"
    return whole + '<mspace width="0.17em"></mspace>'


def _atom(atom: Atom, small: bool) -> str:
    text = escape(atom.text)
    match atom.kind:
        case "letter":
            return f"<mi>{text}</mi>"
        case "name":
            return f"<mtext>{text}</mtext>"
        case "number":
            return f"<mn>{text}</mn>"
        case "word":
            return f"<mtext>\u00a0{text}\u00a0</mtext>"
        case "clause":
            return f'<mspace width="1.5em"></mspace><mtext>{text}\u00a0</mtext>'
        case "times" if atom is p.BESIDE:
            return '<mspace width="0.17em"></mspace>'
    after = 0.0 if small else {"relation": 0.28, "plus": 0.22, "times": 0.15, "comma": 0.2}.get(atom.kind, 0.0)
    before = 0.0 if atom.kind == "comma" else after
    return f'<mo stretchy="false" lspace="{before:g}em" rspace="{after:g}em">{text}</mo>'


def _in_font(piece: Piece, command: str) -> Piece:
    """Browsers take a mathematical font only as Unicode's own letters for it."""
    if isinstance(piece, Atom) and piece.kind == "letter" and command in _FONTS:
        letter = unicodedata.name(piece.text).removeprefix("LATIN ").removeprefix("GREEK ").replace("LETTER ", "")
        for prefix in ("MATHEMATICAL ", ""):
            with suppress(KeyError):
                return Atom("letter", unicodedata.lookup(f"{prefix}{_FONTS[command]} {letter}"))
    return piece
