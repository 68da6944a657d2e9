"""The new part of a determinant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from sage.rings.polynomial.multi_polynomial import MPolynomial

from sage_weaver.kac.black_box import BlackBox
from sage_weaver.kernels.jets import Array
from sage_weaver.linear.lifting import lift_numerators


class _Quotient:
    """The determinant over ``divisor``, scaled to 1 at a fixed point to be rid of its constant."""

    def __init__(self, box: BlackBox, divisor: Mapping[int, int]) -> None:
        self._box, self._divisor = box, divisor
        self.name, self.workers = str(box.random.getrandbits(128)), 1
        self._origin = [[box.random.randrange(1, 2**10) for _ in range(box.count)]]

    def values(self, requests: Sequence[tuple[int, Array]]) -> list[Array | None]:
        asked = [(p, np.concatenate([self._origin, points])) for p, points in requests]
        return [
            None if x is None or not x[0, 0] else x[:, 1:].T * pow(int(x[0, 0]), -1, p) % p
            for (p, _), x in zip(requests, self._box.sample(asked, self._divisor))
        ]


def new_part(box: BlackBox, divisor: Mapping[int, int], degree: int) -> MPolynomial:
    """Return a multiple over ``QQ`` of the quotient by ``divisor``, a polynomial of ``degree``."""
    return lift_numerators(
        _Quotient(box, divisor), box.factors.ring, degree=degree, rooted=box.field
    )[0]
