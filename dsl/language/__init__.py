"""The symbolic description of a model. Nothing here holds or touches case data."""
