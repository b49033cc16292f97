import pytest

from gridform.dsl import DataError, Model
from gridform.dsl.cases.binding import bind
from gridform.dsl.cases.to_python import as_objects


@pytest.fixture
def m():
    model = Model("plants")
    g, t = model.set("generator"), model.set("period", ordered=True)
    model.param("cost", g)
    model.param("capacity", g, lower=0, unit="MW")
    model.param("demand", t)
    model.param("output", g, t)
    model.param("growth", default=1.0)
    return model


@pytest.fixture
def folder(tmp_path_factory):
    """Writes a case: `case` is case.toml, any other keyword a CSV file."""

    def write(**files):
        path = tmp_path_factory.mktemp("case")
        for name, content in files.items():
            file = path / ("case.toml" if name == "case" else f"{name}.csv")
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read():
    """Binds, and gives the data back as lists, single values and dicts."""

    def read(model, data, range_of=None, **options):
        objects = as_objects(model, bind(model, data, range_of=range_of, **options))
        return {name: value.to_dict() if hasattr(value, "to_dict") else value for name, value in objects.items()}

    return read


@pytest.fixture
def refusal(read):
    """The text of the DataError that binding raises."""

    def refusal(model, data, **options):
        with pytest.raises(DataError) as caught:
            read(model, data, **options)
        return str(caught.value)

    return refusal
