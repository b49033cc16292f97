"""The widest band of import that a distribution grid can promise, and how to deliver it (Xie and Chen, 2025)."""

from gridform.models.flexibility.dispatcher import Dispatcher
from gridform.models.flexibility.figures import plots as plots
from gridform.models.flexibility.formulation import build
from gridform.models.flexibility.workflow import study as study

__all__ = ["Dispatcher", "build"]
