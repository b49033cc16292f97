"""Where power_flow=socp has the exact cone, and that a band found on it can be delivered."""

import math

import pytest
from support.grids import random_grid

from gridform import run
from gridform.models.edits import Differences
from gridform.models.flexibility import Dispatcher, build

EXACT = ["envelope", "single_ess", "enumeration", "outer"]
ONE_LINE = {"bus": [1, 2], "substation": 1, "period_hours": 1, "from_bus": {1: 1}, "to_bus": {1: 2}, "line_limit": 2}
ONE_LINE |= {"resistance": 2, "reactance": 0, "nominal_voltage": 10}
ONE_LINE |= {"load_bus": {"d": 2}, "load_min": 1, "load_max": {"d": {1: 1}}}


@pytest.mark.parametrize("method", [*EXACT, "rectangular", "two_stage", "affine"])
def test_the_least_import_has_the_physical_losses_where_the_method_is_one_convex_program(method):
    result = run("flexibility", ONE_LINE, {"method": method, "power_flow": "socp"})
    excess = result.value("lower")[1] - (1 - math.sqrt(1 - 4 * 0.02)) / (2 * 0.02)
    assert result.status == "optimal"
    assert abs(excess) < 1e-6 if method in EXACT else 1e-4 < excess < 0.0015


@pytest.mark.parametrize("method", ["envelope", "enumeration"])
def test_the_exact_band_is_wider_and_its_edges_are_delivered(method):
    data = random_grid(1, meshed=False, stores=2)
    exact, inner = (run("flexibility", data, {"method": method, "power_flow": flow}) for flow in ("socp", "polyhedral"))
    assert (exact.status, exact.notes) == ("optimal", inner.notes)
    assert inner.objective < exact.objective
    for edge in ("lower", "upper"):
        dispatch = Dispatcher(exact).deliver(exact.value(edge))
        supplied = dispatch["power"].where(dispatch["kind"] != "load", -dispatch["power"]).groupby(dispatch["period"])
        losses = (exact.value(edge) + supplied.sum()).to_numpy()
        assert (losses > -1e-6).all()  # what is left over is lost in the lines
        stores = dispatch[dispatch["kind"] == "storage"]
        assert (stores["energy"] <= exact.value("energy_max")[stores["device"]].to_numpy() + 1e-5).all()
        assert (stores["energy"] >= exact.value("energy_min")[stores["device"]].to_numpy() - 1e-5).all()


def test_a_copy_with_the_polyhedra_has_no_edits():
    copy = build(power_flow="polyhedral")
    assert not Differences.between(build(power_flow="socp"), copy)
    copy.constraint("cap", copy["upper"][copy["period"]] <= 1)
    assert Differences.between(build(power_flow="socp"), copy).names == ("cap",)
