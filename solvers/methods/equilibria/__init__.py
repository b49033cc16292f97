"""Complementarity problems and games, solved as one convex program where they are monotone."""
