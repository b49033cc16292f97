"""One layer on one model, in a process of its own. run.py starts it, and reads the last line that it prints.

python benchmarks/layers/measure.py LAYER MODEL SIZE CAP_SECONDS
python benchmarks/layers/measure.py LAYER
"""

import importlib
import json
import resource
import signal
import sys
import time
from types import ModuleType
from typing import Any

import cases

SMALL = {"dispatch": 12, "lqcp": 6, "ijklm": 30, "dc_flow": 3}


def _data(layer: ModuleType, name: str, size: int) -> Any:
    tables = getattr(cases, name)(size)
    return layer.prepare(tables) if hasattr(layer, "prepare") else tables


def _build(layer: ModuleType, name: str, data: Any) -> Any:
    return layer.build(name, data) if hasattr(layer, "build") else getattr(layer, name)(data)


def optimum(layer: ModuleType, name: str) -> float:
    data = _data(layer, name, SMALL[name])
    return layer.optimum(_build(layer, name, data), data)


def measure(layer: ModuleType, name: str, size: int, cap: int) -> dict[str, float]:
    small = _data(layer, name, SMALL[name])
    layer.load(_build(layer, name, small), small, {})  # so that no late import is timed
    data, marks = _data(layer, name, size), {}
    signal.alarm(cap)
    began = time.perf_counter()
    held = layer.load(_build(layer, name, data), data, marks)
    marks["loaded"] = time.perf_counter()
    signal.alarm(0)
    del held
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    megabytes = peak / 1e6 + (layer.other_megabytes() if hasattr(layer, "other_megabytes") else 0)
    return {mark: moment - began for mark, moment in marks.items()} | {"megabytes": megabytes}


if __name__ == "__main__":
    module = importlib.import_module(f"with_{sys.argv[1]}")
    if len(sys.argv) == 2:
        found = {name: optimum(module, name) for name in SMALL}
    else:
        found = measure(module, sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
    print("\n" + json.dumps(found))
