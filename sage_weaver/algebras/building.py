"""Tensor products, commutants and subalgebras."""

__all__: list[str] = []
