"""One adapter per solver library. They run in the workers, and only they import a solver."""
