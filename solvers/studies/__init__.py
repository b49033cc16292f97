"""Model files: their options, and the studies that they run."""
