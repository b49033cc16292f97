"""Methods for models with followers."""
