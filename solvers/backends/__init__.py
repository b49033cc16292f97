"""One adapter per solver library, and the worker processes that run them."""
