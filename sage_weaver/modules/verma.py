r"""
Verma modules and vacuum modules.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: M = w_algebras.N1().verma_module(sector="R", h=1); M
    Verma module (R, h = 1) of the N=1 super-Virasoro algebra
    sage: M.base_ring()
    Univariate Polynomial Ring in c over Rational Field
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from sage.all import QQ

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.engine.operators import Word
from sage_weaver.linear import sparse
from sage_weaver.modules.module import word_order
from sage_weaver.modules.points import Scans
from sage_weaver.modules.quotient import QuotientModule
from sage_weaver.opes import terms
from sage_weaver.opes.specialization import read_values, substitute, values_text
from sage_weaver.parents.common import unique
from sage_weaver.parents.storage import Call
from sage_weaver.runtime.checkpoint import digest
from sage_weaver.runtime.job import Job
from sage_weaver.sectors import sector as sectors
from sage_weaver.sectors import top_checks
from sage_weaver.sectors.moding import moding_text
from sage_weaver.sectors.sector import Sector
from sage_weaver.spaces.representation import QuotientData
from sage_weaver.spaces.space import Words
from sage_weaver.vertex import checks


class VermaModule(Scans):
    r"""
    The module freely generated from a top. Get one from :meth:`WAlgebra.verma_module`.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: TestSuite(w_algebras.W3().verma_module()).run()
    """

    _SYMBOL = "M"
    _CACHES = ("_engine", "_analysis", "_determinants", "_generic", "_rational_model", "_scanned")

    def __init__(
        self, algebra: Any, sector: Sector | None, data: ModuleData, values: dict[str, Any]
    ) -> None:
        self._algebra, self._sector, self._values, self._verma = algebra, sector, values, self
        self._form_is_settled = False
        super().__init__(QuotientData(data))

    @staticmethod
    def _from_arguments(
        algebra: Any, sector: Any, moding: Any, top: Any, form: Any, labels: Any
    ) -> Any:
        sector = sectors.read_sector(algebra._specialization, sector, moding, top, form, labels)
        module = VermaModule._build(algebra, sector, QQ)
        top_checks.check_top(module._engine, is_default=top is None)
        if form is not None:
            module._require_form()
        return module

    @staticmethod
    def _build(algebra: Any, sector: Sector | None, ring: Any) -> VermaModule:
        """Return the module of a ``sector`` whose top is known to be right, or the vacuum."""
        checks.check_gradings(algebra._table)
        if sector is None:
            top_checks.check_vacuum(algebra._table)
            data, values = sectors.over_common_ring(
                ModuleData.vacuum(algebra._table), algebra.parameters(), ring
            )
        else:
            data, values = sectors.module_data(algebra._specialization, sector, ring)
        names = sector and (sector.name, sector.top if isinstance(sector.top, str) else None)
        key = (
            digest(algebra._presentation.source, data.key, values, names),
            data.ring,
            algebra._checked,
        )
        return unique(key, lambda: VermaModule(algebra, sector, data, values))

    @cached_property
    def _engine(self) -> Engine:  # type: ignore[override]
        return Engine(self._data.data)

    @cached_property
    def _irreducible(self) -> QuotientModule:
        return self._quotient(True, ())

    def _quotient(self, irreducible: bool, relations: Iterable[Words]) -> QuotientModule:
        field = self.base_ring().fraction_field()
        verma = self.change_ring(field)
        relations = tuple({w: field(x) for w, x in each.items()} for each in relations if each)
        definition = QuotientData(verma._data.data, irreducible, relations)
        return unique((id(verma), definition.key), lambda: QuotientModule(verma, definition))

    def _mapped(self, function: Callable[[Any], Any], ring: Any) -> VermaModule:
        algebra = self._algebra._at(
            {x: function(self._values[x]) for x in self._algebra.parameters()}, ring
        )
        own = self.base_ring()
        sector = self._sector and self._sector.map(lambda x: function(rings.convert(x, own)))
        return self._build(algebra, sector, ring)

    def _generalized(self, kept: Sequence[str]) -> Any:
        def value(name: str) -> Any:
            return QQ(self._values[name]) if name in kept else rings.symbol(name)

        old, sector = self._algebra, self._sector
        algebra = old._at({x: value(x) for x in old.parameters()})
        if algebra is not old and algebra._is_inconsistent:
            return None
        if sector is not None:
            if sector.form is not None or (sector.top and not isinstance(sector.top, str)):
                return None
            sector = replace(sector, labels={x: value(x) for x in sector.labels})
        module = self._build(algebra, sector, QQ)
        try:
            top_checks.check_top(module._engine, True)
            top_checks.check_form(module._engine)
        except ValueError:
            return None
        return module

    def __reduce__(self) -> Any:
        sector = self._sector
        module = Call(self._algebra, "vacuum_module")
        if sector is not None:
            arguments = (sector.name, sector.moding, sector.top, sector.form)
            module = Call(self._algebra, "verma_module", *arguments, **sector.labels)
        return Call(module, "change_ring", self.base_ring()).__reduce__()

    def _repr_(self) -> str:
        sector = self._sector
        if sector is None:
            return f"Vacuum module of the {self._algebra}"
        parts = [
            sector.name,
            *(f"{x} in {moding_text(y)}" for x, y in sector.moding.items()),
        ]
        if sector.top:
            parts.append(f"top {sector.top!r}" if isinstance(sector.top, str) else "given top")
        parts += filter(None, [values_text(self.labels())])
        return f"Verma module ({', '.join(parts)}) of the {self._algebra}"

    def _require_form(self) -> None:
        if not self._form_is_settled:
            self._algebra._require_adjoint()
            top_checks.check_form(self._engine)
            self._form_is_settled = True

    def _dimension(self, level: Any, charge: Any, job: Job) -> int:
        return self._verma_dimension(level, charge)

    def _counts(self, pieces: Sequence[Piece], job: Job) -> dict[Piece, int]:
        finest, by_charge = self._engine.finest_grading, self._grading.by_charge
        parts = (x for y in pieces for x in finest.pieces(y.level, y.charge if by_charge else None))
        return {piece: finest.dimension(piece) for piece in parts}

    def _basis_words(self, level: Any, charge: Any) -> list[Word]:
        self._require_room("the basis", level, charge)
        grading = self._engine.finest_grading
        states = (
            x for piece in self._pieces(level, charge, Job(), grading) for x in grading.basis(piece)
        )
        return sorted(map(self._engine.operators.word, states), key=word_order)

    def _apply(self, field: terms.Field, n: int, vector: Words) -> Words:
        operators = self._engine.operators
        image = self._engine.apply(field, n, {operators.state(w): x for w, x in vector.items()})
        return {operators.word(state): x for state, x in image.items()}

    def _reduce(self, vector: Words) -> Words:
        engine, total = self._engine, {}  # type: ignore[var-annotated]
        for word, scalar in vector.items():
            sparse.add_to(total, engine.lower(engine.operators.vector(word)), scalar)
        return {engine.operators.word(state): x for state, x in total.items()}

    def specialize(self, **values: Any) -> VermaModule:
        r"""
        Return the same module at these values of its symbols.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro().verma_module().specialize(c=1/2, h=0)
            Verma module (NS, h = 0) of the Virasoro algebra at c = 1/2
        """
        symbols = rings.variable_names(self.base_ring())
        new = read_values(values, symbols, "symbol")
        algebra = self._algebra._at(
            {x: substitute(y, new) for x, y in self._algebra.parameters().items()}
        )
        sector = self._sector and self._sector.map(lambda x: substitute(x, new))
        return self._build(algebra, sector, QQ)
