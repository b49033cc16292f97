"""From files to the answer, each in a fresh process: `gridform solve` beside linopy with HiGHS.

pip install -r benchmarks/answers/requirements.txt
python benchmarks/answers/run.py [WORD ...] [--cap SECONDS] [--gap FRACTION]
"""

import argparse
import json
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import attrs

sys.path.append(str(Path(__file__).resolve().parents[1]))
from answers.cases import COMMITMENT, EXAMPLES, EXPANSION, ROWS, Row
from timing import measured_process

WHOLE = "--no-decompose"
LEADS_OVER_WHOLE = {"expansion-100-weeks": 20, "expansion-year": 2}
MOST_MEGABYTES, MOST_GROWTH = 2000, 15  # at 100 weeks, and from there to 1,000
TOLERANCE = 1e-5


@attrs.frozen
class Answer:
    seconds: float  # infinite if it was ended at the cap
    megabytes: float
    objective: float = math.inf
    bound: float = -math.inf
    method: str = ""


def answer(tool: str, model: Path, case: Path, gap: float | None, cap: float) -> Answer:
    if tool == "linopy":
        words = [Path(__file__).with_name("with_linopy.py"), model.stem, case, gap or 0]
    else:
        words = ["-m", "gridform.cli", "solve", model, "--case", case, "--json"]
        words += [WHOLE] * (tool == WHOLE) + ["--gap", gap] * (gap is not None)
    seconds, megabytes, printed = measured_process([sys.executable, *map(str, words)], cap)
    if math.isinf(seconds):
        return Answer(seconds, megabytes)
    try:
        found = json.loads(printed.splitlines()[-1] if tool == "linopy" else printed)
    except (ValueError, IndexError):
        found = {}
    if found.get("status") != "optimal":
        raise SystemExit(f"{tool} did not solve {case.name}:\n{printed}")
    return Answer(seconds, megabytes, found["objective"], found["bound"], found.get("method", ""))


def require_agreement(name: str, answers: dict[str, Answer], gap: float) -> None:
    """All minimise, so no bound may lie above an objective, and the objectives lie within the gap."""
    objectives = [each.objective for each in answers.values() if math.isfinite(each.objective)]
    if not objectives:
        return
    overlap = max(each.bound for each in answers.values()) - min(objectives)
    size = abs(max(objectives))
    if overlap > TOLERANCE * size or max(objectives) - min(objectives) > (gap + TOLERANCE) * size:
        raise SystemExit(f"The answers for {name} disagree: {answers}")


def shown(tool: str, found: Answer, cap: float) -> str:
    is_capped = math.isinf(found.seconds)
    time = f"> {cap:g}" if is_capped else f"{found.seconds:.1f}"
    said = "" if is_capped else f"{found.objective:18,.4f}  {found.method}"
    return f"  {tool:22}{time:>8} s{found.megabytes:8,.0f} MB{said}"


def compare(row: Row, case: Path, ours: Answer, gap: float | None, cap: float) -> dict[str, Answer]:
    tools = [*["linopy"] * row.is_compared, *[WHOLE] * (row.is_compared and row.model == EXPANSION)]
    print(f"\n{row.name}" + ("" if gap is None else f", to a gap of {gap:g}"), shown("gridform", ours, cap), sep="\n")
    answers = {"gridform": ours}
    for tool in tools:
        answers[tool] = answer(tool, row.model, case, gap, cap)
        print(shown(tool, answers[tool], cap), flush=True)
    require_agreement(row.name, answers, gap or 0)
    for tool in tools if math.isfinite(ours.seconds) else []:
        theirs = answers[tool]
        lead = "over " * math.isinf(theirs.seconds) + f"{min(theirs.seconds, cap) / ours.seconds:.2f}"
        print(f"  {lead} times the speed of {tool}, in {ours.megabytes / theirs.megabytes:.2f} times its memory")
    return answers


def targets(found: dict[str, dict[str, Answer]], cap: float) -> Iterator[tuple[str, bool]]:
    for name in found.keys() & LEADS_OVER_WHOLE.keys():
        lead, target = min(found[name][WHOLE].seconds, cap) / found[name]["gridform"].seconds, LEADS_OVER_WHOLE[name]
        yield f"{name}: {lead:.1f} times the speed of {WHOLE} (target {target})", lead >= target
    hundred, thousand = (found.get(f"expansion-{weeks}-weeks", {}).get("gridform") for weeks in (100, 1000))
    if hundred:
        yield f"100 weeks: {hundred.megabytes:,.0f} MB (target {MOST_MEGABYTES:,})", hundred.megabytes < MOST_MEGABYTES
    if hundred and thousand:
        growth = thousand.seconds / hundred.seconds
        yield f"1,000 weeks: {growth:.1f} times as long as 100 (target {MOST_GROWTH})", growth <= MOST_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", help="run the rows whose name holds one of these")
    parser.add_argument("--cap", type=float, default=600, help="end a process after this many seconds")
    parser.add_argument("--gap", type=float, default=0.01, help="of the unit commitment; 0.01 is the library's own")
    asked = parser.parse_args()
    rows = [row for row in ROWS if not asked.words or any(word in row.name for word in asked.words)]
    if not rows:
        parser.error(f"the rows are {', '.join(row.name for row in ROWS)}")
    # A wide gap would hide a difference between the formulations. This also brings both programs into the disk's cache.
    small = EXAMPLES / "unit_commitment_case"
    require_agreement(small.name, {tool: answer(tool, COMMITMENT, small, 0, 120) for tool in ("gridform", "linopy")}, 0)
    for row in [row for row in rows if row.why_skipped]:
        print(f"{row.name} is skipped: {row.why_skipped}")
        rows.remove(row)
    gaps, ours = {row: asked.gap if row.model == COMMITMENT else None for row in rows}, {}
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows:  # these fill both cores for a few minutes, and the long rest needs only one
            row.write(case := Path(scratch, row.name))
            ours[row] = answer("gridform", row.model, case, gaps[row], asked.cap)
            print(shown(row.name, ours[row], asked.cap), flush=True)
        found = {row.name: compare(row, Path(scratch, row.name), ours[row], gaps[row], asked.cap) for row in rows}
    checked = sorted(targets(found, asked.cap))
    print("", *(f"{'met   ' if is_met else 'MISSED'} {text}" for text, is_met in checked), sep="\n")
    return 0 if all(is_met for _, is_met in checked) else 1


if __name__ == "__main__":
    sys.exit(main())
