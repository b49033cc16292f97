"""A task's wishes as HiGHS's options, for either route to it."""

from __future__ import annotations

from pathlib import Path

from gridform.solvers.backends.task import Option, Task

# Devex. From a given basis, the default's exact weights cost a solve with the basis for every row.
QUICK_PRICING = "simplex_dual_edge_weight_strategy", 1


def highs_options(task: Task, incumbent_file: Path | None) -> dict[str, Option]:
    options: dict[str, Option] = {"mip_rel_gap": float(task.gap), "mip_abs_gap": float(task.absolute_gap)}
    if task.time_limit is not None:
        options["time_limit"] = max(1e-6, float(task.time_limit))
    if task.threads:
        options["threads"] = int(task.threads)
    if task.seed is not None:
        options["random_seed"] = task.seed
    if incumbent_file is not None and task.integer.any():
        options["mip_improving_solution_save"] = True
        options["mip_improving_solution_file"] = str(incumbent_file)
        options["mip_min_logging_interval"] = 0.5
    if task.interior and not task.integer.any():
        options["solver"] = "ipm"
    if not task.presolve:
        options["presolve"] = "off"
    if task.careful:
        options |= {f"{name}_feasibility_tolerance": 1e-10 for name in ("mip", "primal", "dual")}
        options["small_matrix_value"] = 1e-12
    return options
