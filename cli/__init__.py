"""The `gridform` command. It has no Python interface: use `gridform.models.run` for that."""

__all__: list[str] = []
