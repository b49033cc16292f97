import pytest

from gridform.dsl import DataError, GridformWarning, ModelError
from gridform.models import run

SHOP = """
from typing import Literal
from gridform.dsl import Model

def {name}(size: Literal["small", "large"] = "small", taxed: bool = False, shelves: int = 1):
    m = Model("shop")
    price = m.param("price", default=2)
    room = m.param("hall", default=10) if size == "large" else 3
    sold = m.var("sold", lower=0, upper=room * shelves)
    m.metric("takings", price * sold, unit="$")
    m.maximize((0.5 if taxed else 1) * price * sold)
    return m
"""

STUDY = """
def metrics(result):
    return {"half": result.objective / 2}

def study(run, rise: float = 1.0):
    dearer = run.solve(data=run.data | {"price": run.data.get("price", 2) + rise})
    large = run.solve(run.build(size="large"))
    return run.solve().extended(metrics={"dearer": dearer.objective, "large": large.objective})
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="shop.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["build", "make_shop"])
def test_options_are_the_builders_arguments(name, write):
    shop = write(SHOP.format(name=name))
    assert run(shop).objective == 6
    assert run(shop, settings={"size": "Large", "taxed": "yes", "shelves": "2", "price": "3"}).objective == 30


def test_settings_win_over_the_case_which_wins_over_defaults(write):
    shop = write(SHOP.format(name="build"))
    case = write('size = "large"\nprice = 5\nhall = 4\n', "case/case.toml").parent
    assert run(shop, case).objective == 20
    assert run(shop, case, {"size": "small"}).objective == 15  # and no warning: another variant knows `hall`
    assert run(shop, {"size": "large", "price": 1}).objective == 10


def test_a_setting_that_no_variant_knows_is_named(write):
    shop = write(SHOP.format(name="build"))
    with pytest.warns(GridformWarning, match="hall"):
        run(shop, write("hal = 4\n", "case/case.toml").parent)
    with pytest.raises(DataError, match="shelves"):
        run(shop, settings={"shelfs": 2})


@pytest.mark.parametrize("setting", [{"shelves": "1.5"}, {"taxed": "perhaps"}, {"size": "huge"}])
def test_a_bad_option_value_is_refused_by_name(setting, write):
    with pytest.raises(DataError, match=next(iter(setting))):
        run(write(SHOP.format(name="build")), settings=setting)


def test_a_study_solves_variants_and_adds_metrics(write):
    result = run(write(SHOP.format(name="build") + STUDY), settings={"rise": 2, "price": 3})
    assert result.metrics == {"takings": 9, "dearer": 15, "large": 30, "half": 4.5}


def test_ctrl_c_in_a_study_keeps_its_main_result(write):
    result = run(write(SHOP.format(name="build") + "def study(run):\n    run.solve()\n    raise KeyboardInterrupt\n"))
    assert (result.objective, result.interrupted) == (6, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1", "Found: none"),
        ("from gridform.dsl import Model\na, b = Model(), Model()", "Found: a, b"),
        ("def build(size): ...", "needs a default"),
        ("def build(): ...", "must return a Model"),
    ],
)
def test_a_file_without_one_model_is_refused(text, message, write):
    with pytest.raises(ModelError, match=message):
        run(write(text))
