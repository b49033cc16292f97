"""The Spanish day at each budget from 0 to 9: the whole study in the compact form, and the printed form beside it.

python benchmarks/vpp_bidding.py [SECONDS]    # the printed form's time limit, 90 by default
"""

import sys

from timing import shared_case, timed

from gridform.models import run

TARGET_SECONDS = 5.0


def main() -> int:
    case, limit = shared_case("vpp_bidding/spain"), float(sys.argv[1]) if len(sys.argv) > 1 else 90.0
    met = True
    for budget in range(10):
        settings = {"budget": budget}
        seconds, compact = timed(run, "vpp_bidding", case, settings)
        slower, printed = timed(run, "vpp_bidding", case, settings | {"formulation": "printed"}, time_limit=limit)
        print(
            f"budget {budget}: compact {seconds:.1f} s, {compact.status} {compact.objective}; "
            f"printed {slower:.1f} s, {printed.status} {printed.objective}",
            flush=True,
        )
        met &= compact.status == "optimal" and seconds <= TARGET_SECONDS
    print(f"target of at most {TARGET_SECONDS:g} s apiece: {'met' if met else 'missed'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
