"""The modelling language: write a model once, as on paper, and give it data later."""

from gridform.dsl.errors import DataError, GridformError, GridformWarning, ModelError, SolverError
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.forms import CVaR, Expectation, McCormick, Piecewise
from gridform.dsl.language.functions import Exists, If, Log, Max, Min, Norm, Sqrt, Sum
from gridform.dsl.language.indices import Set, TupleSet
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Map, NamedExpression, Parameter, Uncertain, Variable
from gridform.dsl.language.views import View
from gridform.dsl.model import Model

__all__ = [
    "CVaR",
    "Constraint",
    "DataError",
    "Exists",
    "Expectation",
    "Expression",
    "Follower",
    "GridformError",
    "GridformWarning",
    "If",
    "Log",
    "Map",
    "Max",
    "McCormick",
    "Min",
    "Model",
    "ModelError",
    "NamedExpression",
    "Norm",
    "Parameter",
    "Piecewise",
    "Set",
    "SolverError",
    "Sqrt",
    "Sum",
    "TupleSet",
    "Uncertain",
    "Variable",
    "View",
]
