"""Sharing out points so that each worker solves neighbours, and can start each from the one before."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable


class Runs:
    """One stretch of the points for each seat. A seat that has finished takes the far half of the longest."""

    def __init__(self, numbers: Iterable[int], seats: int) -> None:
        numbers = list(numbers)
        ends = [-(-len(numbers) * seat // seats) for seat in range(seats + 1)]
        self._runs = [deque(numbers[start:end]) for start, end in itertools.pairwise(ends)]

    def __bool__(self) -> bool:
        return any(self._runs)

    def take(self, seat: int) -> int:
        if not (own := self._runs[seat]):
            longest = max(self._runs, key=len)
            own.extendleft([longest.pop() for _ in range((len(longest) + 1) // 2)])
        return own.popleft()

    def put_back(self, seat: int, number: int) -> None:
        self._runs[seat].appendleft(number)
