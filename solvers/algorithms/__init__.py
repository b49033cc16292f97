"""Methods that take several solves."""
