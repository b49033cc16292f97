"""Reading data by a model's declarations, from a folder or from Python objects."""
