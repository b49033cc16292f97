"""What a whole column of labels stands for, if they are all of one kind. That spares a few Python calls for each."""

from __future__ import annotations

import contextlib
import datetime
import operator
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,18}")
ISO_STAMP = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ](?!24)[0-9]{2}:[0-9:.+Z-]+)?")


@attrs.frozen(eq=False)
class WholeNumberTexts(Sequence[str]):
    """Distinct labels from a file, of which the text is made only if a message needs it."""

    numbers: list[int]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, place: int) -> str:  # type: ignore[override]
        return str(self.numbers[place])

    def __iter__(self) -> Iterator[str]:
        return map(str, self.numbers)


class Uniform(NamedTuple):
    kind: type
    meanings: Sequence[Any]  # what `meaning` gives for each label


def uniform(texts: Sequence[Any]) -> Uniform | None:
    """For whole numbers in their plain spelling, for ISO time stamps, and for names that can be nothing else."""
    if isinstance(texts, WholeNumberTexts):
        return Uniform(int, texts.numbers)
    if set(map(type, texts)) != {str}:
        return None
    if all(map(_WHOLE.fullmatch, texts)):
        return Uniform(int, list(map(int, texts)))
    if all(map(ISO_STAMP.fullmatch, texts)):
        with contextlib.suppress(ValueError):
            return Uniform(datetime.datetime, list(map(datetime.datetime.fromisoformat, texts)))
    if all(texts) and set(map(operator.itemgetter(0), texts)).isdisjoint("0123456789+-."):
        return Uniform(str, texts) if all(map(operator.eq, texts, map(str.strip, texts))) else None
    return None
