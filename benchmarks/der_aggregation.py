"""pooled_storage on new_york to a gap of 1e-4: the compact form against the printed one, on the same solver.

python benchmarks/der_aggregation.py
"""

import sys
import time
from pathlib import Path

from gridform.models import run

CASE = Path(__file__).resolve().parents[2] / "shared" / "cases" / "der_aggregation" / "new_york"
TARGET = 4.0


def main() -> int:
    if not CASE.exists():
        print("skipped: ../shared/cases/der_aggregation/new_york is not here, and its data is not ours to bundle")
        return 0
    seconds, objectives = {}, {}
    for form in ("compact", "printed"):
        began = time.perf_counter()
        result = run("der_aggregation", CASE, {"formulation": "pooled_storage", "form": form}, solver="highs", gap=1e-4)
        seconds[form], objectives[form] = time.perf_counter() - began, result.objective
        print(f"{form}: {seconds[form]:.1f} s, {result}, {result.size['integer_variables']} binaries", flush=True)
        if result.status != "optimal":
            return 1
    ratio = seconds["printed"] / seconds["compact"]
    print(f"compact is {ratio:.1f} times as fast (target: at least {TARGET:g})")
    return 0 if ratio >= TARGET and abs(objectives["compact"] / objectives["printed"] - 1) <= 1e-4 else 1


if __name__ == "__main__":
    sys.exit(main())
