"""Write an optimisation model as on paper, point it at your tables, and get a checked answer.

Every public name is here, as in `from gridform import Model, Sum, solve`.
"""

import importlib
from typing import TYPE_CHECKING

# A name is imported on first use, because the command and every worker process start from this package too.
if TYPE_CHECKING:
    from gridform.dsl import *  # noqa: F403
    from gridform.dsl.scenarios import *  # noqa: F403
    from gridform.models import *  # noqa: F403
    from gridform.models.blocks import *  # noqa: F403
    from gridform.solvers import *  # noqa: F403

    __version__: str
else:
    _HOMES = ("dsl", "solvers", "models", "models.blocks", "dsl.scenarios")  # the quickest to import first

    def __getattr__(name: str) -> object:
        homes = (importlib.import_module(f"gridform.{home}") for home in _HOMES)
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("gridform")
        if name == "__all__":
            return sorted(public for home in homes for public in home.__all__)
        if name in ("cli", *_HOMES):
            return importlib.import_module(f"gridform.{name}")
        for home in () if name.startswith("_") else homes:
            if name in home.__all__:
                return getattr(home, name)
        raise AttributeError(f"module 'gridform' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
