"""Symbolic steps that rewrite a model in the few forms that solvers take."""
