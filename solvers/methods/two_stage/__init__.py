"""Models with recourse, by generating their worst scenarios."""
