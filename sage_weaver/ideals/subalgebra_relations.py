"""The ideal of the relations among the generators of a subalgebra."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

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

_Piece = tuple[int, Charge]


def _extended(ideal: Ideal, relation: Field) -> Ideal:
    """Return the ideal that holds ``relation`` as well; the same object, if it does already."""
    rest = ideal.reduce(field_of(ideal.engine, state_of(ideal.engine, relation)))
    return ideal.plus(primitive(rest)) if rest else ideal


def _new_relations(
    embedding: Embedding, table: Table, pieces: Sequence[_Piece], job: Job
) -> Iterator[tuple[_Piece, Field]]:
    """Yield the relations in ``pieces`` that do not follow from earlier ones."""
    ideal = Ideal(table, [])
    for piece in job.track(pieces, "relations"):
        for relation in embedding.relations(*piece):
            if (larger := _extended(ideal, relation)) is not ideal:
                ideal = larger
                yield piece, ideal.fields[-1]


def _modulo_a_prime(
    embedding: Embedding, table: Table, pieces: Sequence[_Piece], job: Job
) -> list[_Piece] | None:
    """List the piece of each new relation modulo a prime, where there can only be more."""

    def scout(ring: Parent, reduction: Callable[[RingElement], int]) -> list[_Piece]:
        def scalar(x: RingElement) -> RingElement:
            return ring(reduction(embedding.scalars(x)))

        large = replace(embedding.table, adjoints=()).map(scalar, ring)
        fields = replace(embedding.table, statements=(), adjoints=(), null_fields=embedding.given)
        given = fields.map(scalar, ring).null_fields
        if list(map(len, given)) != list(map(len, embedding.given)):
            raise Unlucky
        small = Embedding(large, given, Ideal(large, large.null_fields).reduce)
        return [piece for piece, _ in _new_relations(small, table.map(scalar, ring), pieces, job)]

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
    pieces = [
        (level, charge)
        for level in range(last + 1)
        for charge in sorted(embedding.pieces(level), reverse=True)
    ]
    # Most weights bring nothing new, and exact arithmetic is dearest at the highest ones.
    expected = _modulo_a_prime(embedding, table, pieces, job)
    found = list(
        _new_relations(embedding, table, sorted(set(expected or ()), key=pieces.index), job)
    )
    if [piece for piece, _ in found] != expected:
        found = list(_new_relations(embedding, table, pieces, job))
    fields = [field for _, field in found]
    ideal = Ideal(table, fields)
    for failure in Identities(table).failures() if with_defects else ():
        if (larger := _extended(ideal, failure.residue)) is not ideal:
            ideal = larger
            fields.append(ideal.fields[-1])
    return fields
