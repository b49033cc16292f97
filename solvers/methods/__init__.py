"""Ways to solve compiled arrays."""
