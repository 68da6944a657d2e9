"""The irreducible tops of an algebra."""

__all__: list[str] = []
