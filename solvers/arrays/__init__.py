"""Working on compiled arrays without a solver."""
