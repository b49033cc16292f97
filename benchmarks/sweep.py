"""A 100-point sweep of a small LP against 100 `gridform solve` commands, whose time is extrapolated from five."""

import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import timed

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
POINTS, TARGET = 100, 20


def gridform(command: str, *flags: str) -> str:
    model = [str(EXAMPLES / "dispatch.py"), "--case", str(EXAMPLES / "dispatch_case")]
    words = [sys.executable, "-m", "gridform.cli", command, *model, *flags]
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        swept, _ = timed(gridform, "sweep", "--over", "growth=0.5:1.49:0.01", "--out", folder)
        with Path(folder, "sweep.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        assert len(rows) == POINTS
        times = []
        for row in rows[::20]:
            flags = ["--set", f"growth={row['growth']}", "--json", "--out", str(Path(folder, row["growth"]))]
            with_folder, _ = timed(gridform, "solve", *flags)
            bare, printed = timed(gridform, "solve", *flags[:3])
            assert math.isclose(json.loads(printed)["objective"], float(row["objective"]))
            times.append((bare, with_folder))
    print(f"sweep of {POINTS} points, with its plot and report: {swept:.2f} s")
    for name, seconds in zip(("solve --json", "solve --json --out"), zip(*times, strict=True), strict=True):
        total = POINTS * statistics.median(seconds)
        print(f"{POINTS} × {name}: {total:.0f} s, or {total / swept:.1f} times as long (target {TARGET})")


if __name__ == "__main__":
    main()
