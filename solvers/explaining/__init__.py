"""Why a model is infeasible or unbounded, in its own names."""

from gridform.solvers.explaining.explanation import Explanation as Explanation
from gridform.solvers.explaining.explanation import explain as explain
from gridform.solvers.explaining.explanation import with_explanation as with_explanation
