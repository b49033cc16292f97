"""From a symbolic model and its data to sparse arrays, with a few numpy calls per family of rows."""
