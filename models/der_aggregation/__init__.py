"""Day-ahead bids of renewable sites, alone or pooled (Jang, DER Models, 2025)."""

from gridform.models.der_aggregation.formulation import build

__all__ = ["build"]
