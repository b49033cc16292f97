"""Benders decomposition: a few linking columns are tried at point after point, and the rest answers with cuts."""
