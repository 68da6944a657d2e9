"""The inverse of the form."""

__all__: list[str] = []
