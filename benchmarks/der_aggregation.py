"""pooled_storage on new_york to a gap of 1e-4: the compact form against the printed one, on the same solver.

python benchmarks/der_aggregation.py
"""

import sys

from timing import shared_case, timed

from gridform.models import run

TARGET = 4.0


def main() -> int:
    case = shared_case("der_aggregation/new_york")
    seconds, objectives = {}, {}
    for form in ("compact", "printed"):
        settings = {"formulation": "pooled_storage", "form": form}
        seconds[form], result = timed(run, "der_aggregation", case, settings, solver="highs", gap=1e-4)
        objectives[form] = result.objective
        print(f"{form}: {seconds[form]:.1f} s, {result}, {result.size['integer_variables']} binaries", flush=True)
        if result.status != "optimal":
            return 1
    ratio = seconds["printed"] / seconds["compact"]
    print(f"compact is {ratio:.1f} times as fast (target: at least {TARGET:g})")
    return 0 if ratio >= TARGET and abs(objectives["compact"] / objectives["printed"] - 1) <= 1e-4 else 1


if __name__ == "__main__":
    sys.exit(main())
