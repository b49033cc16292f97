"""The built-in models, and running any model file as the command line does."""

from gridform.models.catalogue import run

__all__ = ["run"]
