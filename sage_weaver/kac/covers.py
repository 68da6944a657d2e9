"""
Modules over number fields and prime fields, as modules over ``QQ``.

The generator of a number field becomes one more symbol, and residues become integers. The
Jacobi identity may fail for such a *cover*. But the recursion only adds and multiplies, so
its results are right wherever that symbol is a root, or modulo the prime.
"""

from __future__ import annotations

from functools import cached_property

from sage.all import QQ, cached_method
from sage.structure.element import RingElement

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.kac.evaluation import Evaluator
from sage_weaver.kac.recorded import recording_engine
from sage_weaver.kernels import can_record
from sage_weaver.linear.sampling import coordinate_ring, in_coordinates


def rational_cover(data: ModuleData) -> ModuleData:
    """Return the cover of a module over a ring that ``can_lift``, or over a prime field."""
    if rings.constants(data.ring) is QQ:
        return data
    if data.ring.characteristic():
        return data.map(lambda x: QQ(int(x)), QQ)
    coordinates = coordinate_ring(data.ring)
    if not rings.is_fraction_field(data.ring):
        return data.map(lambda x: in_coordinates(x, coordinates), coordinates)

    field = coordinates.fraction_field()

    def fraction(value: RingElement) -> RingElement:
        scale = ~value.denominator().lc()
        top, bottom = value.numerator() * scale, value.denominator() * scale
        return field(in_coordinates(top, coordinates), in_coordinates(bottom, coordinates))

    return data.map(fraction, field)


class Evaluators:
    """The evaluators of one module. They share the tables of two engines for its cover."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @cached_property
    def exact_engine(self) -> Engine:
        cover = rational_cover(self._engine.data)
        return self._engine if cover is self._engine.data else Engine(cover)

    @cached_property
    def _recording_engine(self) -> Engine:
        return recording_engine(self.exact_engine.data) if can_record() else self.exact_engine

    @cached_method
    def get(self, is_exact: bool = False, projects: bool = True) -> Evaluator:
        return Evaluator(self.exact_engine if is_exact else self._recording_engine, projects)
