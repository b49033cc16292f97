"""Each kind of source, read by a model's names into what the binder takes."""
