"""A price maker in a 24-bus market, and disco_bidding where lines and ramps bind, beside the usual way to solve them.

That way is the optimality conditions with a guessed big-M, in HiGHS. It gets the same time, up to 60 s.

python benchmarks/bilevel.py [--no-baseline] [WORD ...]
"""

import sys

import attrs
import numpy as np
from timing import measured_command, shared_case

from gridform.dsl.compiling.compiler import compile_model
from gridform.models.catalogue import find_model
from gridform.solvers.backends import handoff
from gridform.solvers.settings import Settings
from gridform.solvers.studies.running import bind_case

GUESSED_M, MOST_MEGABYTES = 1e4, 2000
# The case, its options, the seconds, the gap to reach in them, and the least profit or most cost.
TARGETS = [
    ("price_maker_cases/day", {"leader": "battery"}, 10, 1e-4, 3490.1),
    ("price_maker_cases/ten_scenarios", {"leader": "battery"}, 30, 1e-4, 2696.7),
    ("price_maker_cases/day", {"leader": "producer"}, 90, 1e-4, 335_928),
    ("price_maker_cases/day", {"leader": "battery", "ramps": True}, 60, 0.3, 3322.9),
    ("price_maker_cases/day", {"leader": "producer", "ramps": True}, 60, 0.6, 332_654),
    ("disco_cases/slack_ramps", {}, 120, 0.01, -13_196.9),
    ("disco_cases/congested_line", {}, 120, 0.01, -10_412.7),
]


def with_guessed_m(model: str, case: str, options: dict, seconds: float) -> float | None:
    file = find_model(model)
    problem = compile_model(bind_case(file, file.build(options), case, {}))
    guessed = attrs.evolve(problem.switched, big_m=np.minimum(problem.switched.big_m, GUESSED_M))
    settings = Settings(time_limit=seconds).started()
    x = handoff.run(attrs.evolve(problem, switched=guessed), "highs", settings, bundles=None).x
    return None if x is None else float(problem.cost @ x + problem.offset)


def main(words: list[str]) -> int:
    met, chosen = True, [word for word in words if not word.startswith("--")]
    for name, options, seconds, most_gap, value in TARGETS:
        settings = [f"{option}={choice}" for option, choice in options.items()]
        if chosen and not any(word in " ".join([name, *settings]) for word in chosen):
            continue
        case = shared_case(f"../workloads/{name}")
        model = str(shared_case("../workloads/price_maker.py")) if options else "disco_bidding"
        took, megabytes, result = measured_command(model, case, settings, "--time-limit", str(seconds))
        line = (
            f"{name} {' '.join(settings)}: {result['objective']}, gap {result['gap']}, {took:.1f} s, {megabytes:.0f} MB"
        )
        if options and "--no-baseline" not in words:  # HiGHS cannot take disco_bidding's products
            line += f"; with a guessed M, {with_guessed_m(model, str(case), options, min(seconds, 60))}"
        print(line, flush=True)
        is_good = result["verified"] and (result["objective"] - value) * (1 if options else -1) >= 0
        met &= is_good and result["gap"] is not None and result["gap"] <= most_gap and megabytes <= MOST_MEGABYTES
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
