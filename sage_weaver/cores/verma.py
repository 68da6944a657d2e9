"""The core of Verma modules and vacuum modules."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from sage.all import (
    QQ,
)
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.cores.core import Core, word_order
from sage_weaver.cores.quotient import QuotientCore
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.engine.operators import Word
from sage_weaver.ideals.allowed import require_allowed
from sage_weaver.kac.determinants import Determinants
from sage_weaver.linear import sparse
from sage_weaver.opes import terms
from sage_weaver.opes.specialization import substitute, values_text
from sage_weaver.parents.common import (
    unique,
)
from sage_weaver.parents.storage import Call
from sage_weaver.runtime.checkpoint import digest
from sage_weaver.runtime.job import Job
from sage_weaver.sectors import sector as sectors
from sage_weaver.sectors import top_checks, top_forms
from sage_weaver.sectors.moding import moding_text
from sage_weaver.sectors.sector import Sector
from sage_weaver.spaces.representation import QuotientData
from sage_weaver.spaces.space import Words
from sage_weaver.vertex import checks


class VermaCore(Core):
    """The module freely generated from a top. ``sector`` is ``None`` for the vacuum module."""

    _CACHES = ("engine", "analysis", "determinants", "generic", "rational_model", "scanned")

    def __init__(
        self,
        algebra: Parent,
        sector: Sector | None,
        data: ModuleData,
        values: dict[str, RingElement],
    ) -> None:
        self.algebra, self.sector, self.verma = algebra, sector, self
        #: The values of the parameters and the labels, in the module's ring.
        self.values = values
        self._form_is_settled = False
        super().__init__(QuotientData(data))

    @property
    def labels(self) -> dict[str, RingElement]:
        parameters = self.algebra.parameters()
        return {name: x for name, x in self.values.items() if name not in parameters}

    @staticmethod
    def from_arguments(
        algebra: Any, sector: Any, moding: Any, top: Any, form: Any, labels: Any
    ) -> Any:
        sector = sectors.read_sector(algebra._specialization, sector, moding, top, form, labels)
        module = VermaCore.build(algebra, sector, QQ)
        if algebra._ideal is not None:
            require_allowed(algebra._ideal, module.engine, module.labels)
        top_checks.check_top(module.engine, is_default=top is None)
        if form is not None:
            module.require_form()
        return module

    @staticmethod
    def build(algebra: Any, sector: Sector | None, ring: Any) -> VermaCore:
        """Return the module of a ``sector`` whose top is known to be right, or the vacuum."""
        checks.check_gradings(algebra._table)
        specialization = algebra._on_modules(is_vacuum=sector is None)
        if sector is None:
            top_checks.check_vacuum(algebra._table)
            data, values = sectors.over_common_ring(
                ModuleData.vacuum(specialization.table), algebra.parameters(), ring
            )
        else:
            data, values = sectors.module_data(specialization, sector, ring)
        names = sector and (sector.name, sector.top if isinstance(sector.top, str) else None)
        key = (
            digest(algebra._presentation.source, data.key, values, names),
            data.ring,
            algebra._checked,
        )
        return unique(
            key,
            lambda: VermaCore(algebra, sector, top_forms.with_form(data, algebra._table), values),
        )

    @cached_property
    def engine(self) -> Engine:
        return Engine(self.data.data)

    @cached_property
    def irreducible(self) -> QuotientCore:
        return self.quotient(True, ())

    @cached_property
    def largest(self) -> QuotientCore:
        """The quotient by what the algebra's null fields generate."""
        return self.quotient(False, ())

    def quotient(self, irreducible: bool, relations: Iterable[Words]) -> QuotientCore:
        field = self.ring.fraction_field()
        verma = self.over(field)
        relations = tuple({w: field(x) for w, x in each.items()} for each in relations if each)
        definition = QuotientData(verma.data.data, irreducible, relations)
        return unique((id(verma), definition.key), lambda: QuotientCore(verma, definition))

    def mapped(self, function: Callable[[Any], Any], ring: Any) -> VermaCore:
        algebra = self.algebra._at(
            {x: function(self.values[x]) for x in self.algebra.parameters()}, ring
        )
        own = self.ring
        sector = self.sector and self.sector.map(lambda x: function(rings.convert(x, own)))
        return self.build(algebra, sector, ring)

    def generalized(self, kept: Sequence[str]) -> Any:
        def value(name: str) -> Any:
            return QQ(self.values[name]) if name in kept else rings.symbol(name)

        old, sector = self.algebra, self.sector
        if old._ideal is not None:
            return None
        algebra = old._at({x: value(x) for x in old.parameters()})
        if algebra is not old and algebra._is_inconsistent:
            return None
        if sector is not None:
            if sector.form is not None or (sector.top and not isinstance(sector.top, str)):
                return None
            sector = replace(sector, labels={x: value(x) for x in sector.labels})
        module = self.build(algebra, sector, QQ)
        try:
            top_checks.check_top(module.engine, True)
            top_forms.check_form(module.engine)
        except ValueError:
            return None
        return module

    def __str__(self) -> str:
        sector = self.sector
        if sector is None:
            return f"Vacuum module of the {self.algebra}"
        parts = [
            sector.name,
            *(f"{x} in {moding_text(y)}" for x, y in sector.moding.items()),
        ]
        if sector.top:
            parts.append(f"top {sector.top!r}" if isinstance(sector.top, str) else "given top")
        parts += filter(None, [values_text(self.labels)])
        return f"Verma module ({', '.join(parts)}) of the {self.algebra}"

    def require_form(self) -> None:
        if not self._form_is_settled:
            self.algebra._require_adjoint()
            top_forms.check_form(self.engine)
            self._form_is_settled = True

    def dimension(self, level: Any, charge: Any, job: Job) -> int:
        return self.verma_dimension(level, charge)

    def counts(self, pieces: Sequence[Piece], job: Job) -> dict[Piece, int]:
        finest, by_charge = self.engine.finest_grading, self.grading.by_charge
        parts = (x for y in pieces for x in finest.pieces(y.level, y.charge if by_charge else None))
        return {piece: finest.dimension(piece) for piece in parts}

    def basis_words(self, level: Any, charge: Any) -> list[Word]:
        self.require_room("the basis", level, charge)
        grading = self.engine.finest_grading
        states = (
            x for piece in self.pieces(level, charge, Job(), grading) for x in grading.basis(piece)
        )
        return sorted(map(self.engine.operators.word, states), key=word_order)

    def apply(self, field: terms.Field, n: int, vector: Words) -> Words:
        operators = self.engine.operators
        image = self.engine.apply(field, n, {operators.state(w): x for w, x in vector.items()})
        return {operators.word(state): x for state, x in image.items()}

    def reduce(self, vector: Words) -> Words:
        engine, total = self.engine, {}  # type: ignore[var-annotated]
        for word, scalar in vector.items():
            sparse.add_to(total, engine.lower(engine.operators.vector(word)), scalar)
        return {engine.operators.word(state): x for state, x in total.items()}

    def constructor(self) -> Call:
        sector = self.sector
        if sector is None:
            return Call(self.algebra, "vacuum_module")
        arguments = (sector.name, sector.moding, sector.top, sector.form)
        return Call(self.algebra, "verma_module", *arguments, **sector.labels)

    def specialized(self, values: Mapping[str, RingElement]) -> VermaCore:
        """Return this module at the exact ``values`` of some of its symbols."""
        numbers = rings.constants(self.ring)
        algebra = self.algebra._at(
            {x: substitute(y, values) for x, y in self.algebra.parameters().items()}, numbers
        )
        sector = self.sector and self.sector.map(lambda x: substitute(x, values))
        return self.build(algebra, sector, numbers)

    @cached_property
    def determinants(self) -> Determinants:
        return Determinants(self.engine)

    @cached_property
    def generic(self) -> Any:
        return self.generalized(())

    @cached_property
    def rational_model(self) -> Any:
        """The module over ``QQ`` with symbols in place of irrational values, if there is one."""
        rational = self.ring.characteristic() == 0
        values = self.values.items()
        model = self.generalized(
            [x for x, y in values if rational and not rings.symbols_of(y) and y in QQ]
        )
        return model if model is not None and rings.constants(model.ring) is QQ else None

    @cached_property
    def scanned(self) -> dict[str, Any]:
        return {}
