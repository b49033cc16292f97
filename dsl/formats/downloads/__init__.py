"""Files as market operators publish them, from which case.toml picks columns and periods."""
