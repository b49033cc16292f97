"""Checks on what a solver claims."""
