"""The formulas that each derived variable chooses among, as arrays."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gridform.dsl.compiling.assembly import assemble
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.propagation import Maxima
from gridform.dsl.compiling.stacking import stack
from gridform.dsl.language.symbols import Variable
from gridform.dsl.reformulating.expansion import expand
from gridform.dsl.reformulating.linearising import Envelope


def maxima_of(context: Context, envelopes: Iterable[Envelope], width: int) -> Maxima | None:
    blocks, columns = [], []
    for envelope in envelopes:
        assert isinstance(envelope.value.symbol, Variable)
        for domain, candidate in envelope.candidates:
            if (frame := context.frame(domain)).size:
                blocks.append(assemble(context, expand(candidate), frame, width))
                columns.append(frame.flat(context.columns[envelope.value.symbol].locate(envelope.value.keys, frame)))
    if not blocks:
        return None
    constants = np.concatenate([block.constant for block in blocks])
    return Maxima(np.concatenate(columns), stack([block.matrix for block in blocks], width), constants)
