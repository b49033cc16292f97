"""From tables in memory to a model held by the solver library: gridform beside other modelling layers.

pip install -r benchmarks/layers/requirements.txt
python benchmarks/layers/run.py [LAYER ...]
"""

import json
import math
import signal
import statistics
import subprocess
import sys
from pathlib import Path

RIVALS = ("linopy", "pyoframe", "pyomo", "ortools")
MODELS = (("dispatch", 8760), ("lqcp", 500), ("lqcp", 1000), ("ijklm", 20_000), ("dc_flow", 672))
CAP, REPEATS, REPEAT_BELOW = 60, 7, 3.0
LEAD, OVER_ARRAYS = 1.5, 3.0

Figures = dict[str, float]


def run(*arguments: object) -> Figures:
    command = [sys.executable, str(Path(__file__).with_name("measure.py")), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == -signal.SIGALRM:
        return {"loaded": math.inf, "megabytes": math.nan}
    if done.returncode:
        raise SystemExit(f"{arguments} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def check_optima(layers: list[str]) -> None:
    optima = {layer: run(layer) for layer in layers}
    for layer, found in optima.items():
        for model, expected in optima["arrays"].items():
            if not math.isclose(found[model], expected, rel_tol=1e-5):
                raise SystemExit(f"{layer} gives {found[model]} for {model}, and the arrays give {expected}")
    print(f"All agree at a small size: {optima['arrays']}")


def compare(layers: list[str], model: str, size: int, slow: set[tuple[str, str]]) -> bool:
    """Print the medians, and say whether every target is met. Taking turns lets other load fall on all alike."""
    layers = [layer for layer in layers if (layer, model) not in slow]
    runs: dict[str, list[Figures]] = {layer: [] for layer in layers}
    for _ in range(REPEATS):
        for layer, earlier in runs.items():
            if not earlier or earlier[0]["loaded"] < REPEAT_BELOW:
                earlier.append(run(layer, model, size, CAP))
    found = {
        layer: {key: statistics.median(one.get(key, math.inf) for one in own) for key in own[0]}
        for layer, own in runs.items()
    }
    print(f"\n{model} {size}")
    for layer, figures in found.items():
        shown = ", ".join(f"{key} {value:.4g}" for key, value in figures.items())
        print(f"  {layer:9}", shown if figures["loaded"] < CAP else f"> {CAP} s")
    # The next size of a model is four times as large.
    slow.update((layer, model) for layer in ("pyomo", "ortools") if layer in found and found[layer]["loaded"] > CAP / 4)
    ours = found["gridform"]
    fastest = min((layer for layer in layers if layer in RIVALS), key=lambda layer: found[layer]["loaded"], default="")
    if not fastest:
        return True
    lead, memory = found[fastest]["loaded"] / ours["loaded"], ours["megabytes"] / found[fastest]["megabytes"]
    over = ours["arrays"] / found["arrays"]["arrays"]
    print(f"  {lead:.2f} times the speed of {fastest} (target: {LEAD:g}) in {memory:.2f} times its memory (target: 1)")
    whole_lead = found[fastest]["loaded"] / found["solve"]["loaded"]
    whole_memory = found["solve"]["megabytes"] / found[fastest]["megabytes"]
    print(f"  through solve, {whole_lead:.2f} times the speed in {whole_memory:.2f} times the memory (targets: 1)")
    print(f"  compile takes {over:.1f} times the arrays by hand (target: {OVER_ARRAYS:g})", flush=True)
    return lead >= LEAD and whole_lead >= 1 and max(memory, whole_memory) <= 1 and over <= OVER_ARRAYS


def main() -> int:
    if not set(sys.argv[1:]) <= set(RIVALS):
        raise SystemExit(f"Choose among {', '.join(RIVALS)}.")
    layers = ["gridform", "solve", "arrays", *(sys.argv[1:] or RIVALS)]
    check_optima(layers)
    slow: set[tuple[str, str]] = set()
    met = [compare(layers, model, size, slow) for model, size in MODELS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
