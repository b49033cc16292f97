"""Gets every part's reply to a trial point. All that is known stays here, so a lost host costs only the loading."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Hashable

import attrs
import numpy as np

from gridform.solvers.backends.trial import Part, Reply, Trial
from gridform.solvers.backends.workers.hosts import TICK, Hosts
from gridform.solvers.methods.method import DoesNotApply

_MOST_LOSSES = 4  # at one point


class Asker:
    def __init__(self, parts: list[Part], hosts: Hosts, tick: Callable[[], None]) -> None:
        self.parts, self.hosts, self.tick = parts, hosts, tick
        self.bases: list[np.ndarray | None] = [None] * len(parts)
        self._name = uuid.uuid4().hex
        self._loaded: dict[Hashable, set[int]] = {}

    def replies(self, point: np.ndarray) -> list[Reply]:
        found: dict[int, Reply] = {}
        for _ in range(_MOST_LOSSES + 1):
            trials = {host: self._trial(host, numbers, point) for host, numbers in self._shares().items()}
            answers = self.hosts.ask(trials, self.tick)
            self._loaded = {host: set(replies.by_number) for host, replies in answers.items()}
            for replies in answers.values():
                if replies.failure:
                    raise DoesNotApply(replies.failure)
                found |= replies.by_number
            for number, reply in found.items():
                self.bases[number] = self.bases[number] if reply.basis is None else reply.basis
            if len(found) == len(self.parts):
                return [found[number] for number in range(len(self.parts))]
        raise DoesNotApply("the workers that hold its parts keep dying")

    def _shares(self) -> dict[Hashable, list[int]]:
        """Even ones, in which as many parts as can stay where they are."""
        while not (hosts := self.hosts.present()):
            self.tick()
            time.sleep(TICK)
        most = -(-len(self.parts) // len(hosts))
        shares = {host: sorted(self._loaded.get(host, ()))[:most] for host in hosts}
        for number in sorted(set(range(len(self.parts))).difference(*shares.values())):
            min(shares.values(), key=len).append(number)
        return {host: numbers for host, numbers in shares.items() if numbers}

    def _trial(self, host: Hashable, numbers: list[int], point: np.ndarray) -> Trial:
        new = set(numbers) - self._loaded.get(host, set())
        to_load = {number: attrs.evolve(self.parts[number], basis=self.bases[number]) for number in sorted(new)}
        return Trial(name=self._name, point=point, numbers=tuple(numbers), to_load=to_load)
