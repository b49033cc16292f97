"""The built-in models, and running any model file as the command line does."""

from gridform.models.catalogue import run
from gridform.models.sweeping import sweep

__all__ = ["run", "sweep"]
