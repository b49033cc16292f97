"""Reads a `symbol=`. Only a known part of LaTeX is read, so a symbol can neither run commands nor inject markup."""

from __future__ import annotations

import re

from gridform.dsl.printing.pieces import PRIME, Atom, Math, Script, Styled, scripted


def _table(text: str) -> dict[str, str]:
    return {pair[:-1]: pair[-1] for pair in text.split()}


LETTERS = _table(
    "alphaα betaβ gammaγ deltaδ epsilonϵ varepsilonε zetaζ etaη thetaθ varthetaϑ iotaι kappaκ lambdaλ muμ nuν xiξ "
    "piπ varpiϖ rhoρ varrhoϱ sigmaσ varsigmaς tauτ upsilonυ phiϕ varphiφ chiχ psiψ omegaω GammaΓ DeltaΔ ThetaΘ "
    "LambdaΛ XiΞ PiΠ SigmaΣ UpsilonΥ PhiΦ PsiΨ OmegaΩ ellℓ infty∞ partial∂ nabla∇"
)
MARKS = _table(
    "uparrow↑ downarrow↓ rightarrow→ to→ leftarrow← leftrightarrow↔ vee∨ wedge∧ pm± mp∓ ast∗ star⋆ circ∘ bullet∙ "
    "dagger† prime′ times× cdot· top⊤ bot⊥ le≤ ge≥ ne≠ approx≈ in∈ forall∀ oplus⊕ ominus⊖ subseteq⊆"
)
ACCENTS = _table("bar¯ overline¯ underline_ hat^ widehat^ tilde~ widetilde~ checkˇ dot˙ ddot¨ vec→ breve˘")
FONTS = ("mathcal", "mathbb", "mathbf", "boldsymbol", "mathit", "mathsf")
COMMANDS = {character: command for command, character in (LETTERS | MARKS).items()}
_UPRIGHT = ("mathrm", "text", "textrm", "operatorname")
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S", re.DOTALL)
_LONGEST = 200


class _Unreadable(Exception):
    pass


def read_symbol(latex: str) -> Math:
    """Empty if there is no symbol, or if it holds anything unknown."""
    if len(latex) > _LONGEST:
        return ()
    tokens = ["}", *reversed(_TOKEN.findall(re.sub(r"^\$(.*)\$$", r"\1", latex.strip())))]
    try:
        look = _group(tokens)
    except (_Unreadable, IndexError):
        return ()
    return () if tokens else look


def _group(tokens: list[str]) -> Math:
    found: Math = ()
    while tokens[-1] != "}":
        if tokens[-1] not in ("^", "_", "'"):
            found += _item(tokens)
            continue
        if not found:
            raise _Unreadable
        token = tokens.pop()
        script = (PRIME,) if token == "'" else _item(tokens)
        found = scripted(found, below=script) if token == "_" else scripted(found, above=script)
    tokens.pop()
    return found


def _item(tokens: list[str]) -> Math:
    token = tokens.pop()
    command = token[1:] if token.startswith("\\") else COMMANDS.get(token, "")
    if token == "{":
        return _group(tokens)
    if command in LETTERS:
        return (Atom("letter", LETTERS[command], f"\\{command}"),)
    if command in MARKS:
        return (Atom("mark", MARKS[command], f"\\{command}"),)
    if command in ACCENTS or command in FONTS:
        if not (base := _item(tokens)):
            raise _Unreadable
        return (Styled(command, base),)
    if command in _UPRIGHT:
        inner = _item(tokens)
        if any(isinstance(piece, Script | Styled) for piece in inner):
            return inner
        return (Atom("name", "".join(piece.text for piece in inner if isinstance(piece, Atom))),)
    if command in ("max", "min", "_", "%", "#", "&", "$"):
        return (Atom("name", command),)
    if command in (",", ";", "!", " "):
        return ()
    if token.isascii() and token.isalnum():
        return (Atom("letter" if token.isalpha() else "number", token),)
    if token in "+-*,.()/":
        return (Atom("mark", token.replace("-", "−"), token),)
    raise _Unreadable
