"""Symbolic objects as text."""
