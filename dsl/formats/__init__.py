"""Files as plain tables. Nothing here knows of models."""
