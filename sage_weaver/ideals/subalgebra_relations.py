"""The ideal of the relations among the generators of a subalgebra."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Union

from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver.ideals.ideal import Ideal, field_of, primitive, state_of
from sage_weaver.opes.table import Table
from sage_weaver.opes.terms import Field
from sage_weaver.rings.modular import Unlucky
from sage_weaver.runtime.job import Job
from sage_weaver.vertex.dependencies import reductions
from sage_weaver.vertex.identities import Identities
from sage_weaver.vertex.subalgebras import Charge, Embedding


class _Piece(NamedTuple):
    level: int
    charge: Charge


#: Where relations are sought: in a piece, in the Jacobi identity of three generators, or, for
#: the empty tuple, in skew symmetry.
_Source = Union[_Piece, tuple[int, ...]]


def _new_relations(
    embedding: Embedding, table: Table, sources: Sequence[_Source], job: Job
) -> Iterator[tuple[_Source, Field]]:
    """Yield the relations from ``sources`` that do not follow from earlier ones."""
    ideal, identities = Ideal(table, []), Identities(table)
    for source in job.track(sources, "relations"):
        if isinstance(source, _Piece):
            fields = embedding.relations(*source)
        else:
            failures = (
                identities.jacobi_failures([source]) if source else identities.skew_failures()
            )
            fields = [failure.residue for failure in failures]
        for field in fields:
            if rest := ideal.reduce(field_of(ideal.engine, state_of(ideal.engine, field))):
                ideal = ideal.plus(primitive(rest))
                yield source, ideal.fields[-1]


def _modulo_a_prime(
    embedding: Embedding, table: Table, sources: Sequence[_Source], job: Job
) -> list[_Source] | None:
    """List the source of each new relation modulo a prime, where there can only be more."""

    def scout(ring: Parent, reduction: Callable[[RingElement], int]) -> list[_Source]:
        def scalar(x: RingElement) -> RingElement:
            return ring(reduction(embedding.scalars(x)))

        large = replace(embedding.table, adjoints=()).map(scalar, ring)
        fields = replace(embedding.table, statements=(), adjoints=(), null_fields=embedding.given)
        given = fields.map(scalar, ring).null_fields
        if list(map(len, given)) != list(map(len, embedding.given)):
            raise Unlucky
        reduce = Ideal(large, large.null_fields).reduce if large.null_fields else dict
        small = Embedding(large, given, reduce)
        return [x for x, _ in _new_relations(small, table.map(scalar, ring), sources, job)]

    for ring, reduction in reductions(embedding.scalars):
        with contextlib.suppress(Unlucky):
            return scout(ring, reduction)
    return None


def relations(
    embedding: Embedding, table: Table, last: int, with_defects: bool, job: Job
) -> list[Field]:
    """
    Return generators of the ideal of the relations through level ``last``.

    ``table`` holds the subalgebra's OPEs. ``with_defects`` adds what their identities leave.
    """
    sources: list[_Source] = [
        _Piece(level, charge)
        for level in range(last + 1)
        for charge in sorted(embedding.pieces(level), reverse=True)
    ]
    if with_defects:
        by_weight = sorted(range(len(embedding.fields)), key=embedding.rank)
        sources += [(), *itertools.combinations_with_replacement(by_weight, 3)]
    # Most weights bring nothing new, and exact arithmetic is dearest at the highest ones.
    expected = _modulo_a_prime(embedding, table, sources, job)
    found = list(_new_relations(embedding, table, list(dict.fromkeys(expected or ())), job))
    if [source for source, _ in found] != expected:
        found = list(_new_relations(embedding, table, sources, job))
    return [field for _, field in found]
