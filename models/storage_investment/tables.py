"""The investment, the prices, and who gains and loses by it."""

from __future__ import annotations

import pandas as pd

from gridform.models.storage_investment.plans import Equilibrium, Plan
from gridform.models.storage_investment.search import Search
from gridform.solvers import Result

_UNITS = {"capacity_mwh": "MWh", "emissions": "t", "price": "€/MWh", "mean_price": "€/MWh", "consumption": "MWh"}
_COLUMNS = {"social_welfare": "social"} | {
    f"{who}_surplus": who for who in ("investor", "producer", "consumer", "merchandising")
}


def reported(search: Search, market: Result, proven: bool, with_tables: bool = True) -> Result:
    table, best = search.table, search.best
    row = None if best is None else table.rows[best]
    assert best is not None and row is not None
    score, metrics = search.score(best), _levels(row, best, search.cost)
    bound = score if proven else None if search.bound is None else max(score, search.bound)
    tables = {"investment": _investment(search, market, best)}
    if (baseline := table.rows.get(table.nothing)) is not None:
        before = _levels(baseline, table.nothing, search.cost)
        changes = {name: metrics[name] - before[name] for name in metrics}
        names = pd.Index(["no investment", "change"], name="welfare")
        tables["welfare"] = pd.DataFrame([before, changes], index=names).rename(columns=_COLUMNS)
    if with_tables:
        tables["prices"] = pd.DataFrame({"price": market.dual("balance"), "consumption": market.value("consumed")})
        tables["plans"] = _plans(search)
    units = dict.fromkeys([*_COLUMNS, *_COLUMNS.values()], "€") | _UNITS
    judged = market.judged_by(table.run.model, score, bound, proven=proven)
    return judged.extended(metrics=metrics, tables=tables, units=units)


def _levels(row: Equilibrium, plan: Plan, cost: float) -> dict[str, float]:
    levels = {
        "social_welfare": row.welfare - cost * sum(plan),
        "investor_surplus": row.investor - cost * sum(plan),
        "producer_surplus": row.producers,
        "consumer_surplus": row.consumers,
        "merchandising_surplus": row.merchandising,
        "capacity_mwh": float(sum(plan)),
        "emissions": row.emissions,
    }
    return {name: round(level, 5) + 0.0 for name, level in levels.items()}  # below this lies the solver's noise


def _investment(search: Search, market: Result, best: Plan) -> pd.DataFrame:
    price = market.dual("balance")
    hours = hours_of(market)
    mean = (price * hours).groupby("bus", sort=False).sum() / hours.groupby("bus", sort=False).sum()
    built = pd.Series(best, search.table.candidates, dtype=float).reindex(mean.index, fill_value=0.0)
    return pd.DataFrame({"capacity_mwh": built, "mean_price": mean})


def hours_of(market: Result) -> pd.Series:
    """The weighted hours that each week, period and bus stands for."""
    ones = 1 + 0 * market.value("consumed")
    return ones.mul(market.value("weight"), level="week").mul(market.value("duration"), level="period")


def _plans(search: Search) -> pd.DataFrame:
    """Those whose market has been solved, the best first."""
    table, rows = search.table, []
    for plan in sorted(table.rows, key=search.score, reverse=True):
        if (row := table.rows[plan]) is not None:
            places = ", ".join(f"{bus}: {size:g}" for bus, size in zip(table.candidates, plan, strict=True) if size)
            rows.append({"plan": places or "nothing", **_levels(row, plan, search.cost)})
    return pd.DataFrame(rows).rename(columns=_COLUMNS)
