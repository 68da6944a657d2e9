"""The linear relations among a few long sparse vectors."""

from __future__ import annotations

import contextlib
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from sage.all import GF, ZZ, DisjointSet, matrix
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver.linear import sparse
from sage_weaver.linear.elimination import exact_matrices
from sage_weaver.linear.sparse import Key
from sage_weaver.rings import modular
from sage_weaver.runtime.threads import has_pari

#: Positions in a list of vectors, with their coefficients.
Scalars = dict[int, RingElement]


def reductions(ring: Parent) -> Iterator[tuple[Parent, Callable[[RingElement], int]]]:
    """Yield a few maps from ``ring`` to prime fields over which Sage's matrices are fast."""
    generator = random.Random(0)
    primes = (p for p in range(2**23 - 1, 2**23 - 2000, -2) if ZZ(p).trial_division() == p)
    for p in primes if has_pari() and modular.is_reducible(ring) else ():
        try:
            reduction = modular.reduction(ring, p, generator)
        except modular.Unlucky:
            continue
        yield GF(p), reduction


def combination(
    scalars: Scalars,
    vectors: Sequence[dict[Key, RingElement]] | Mapping[int, dict[Key, RingElement]],
) -> dict[Key, RingElement]:
    total: dict[Key, RingElement] = {}
    for j, x in scalars.items():
        sparse.add_to(total, vectors[j], x)
    return total


def _solved(equations: Sequence[Scalars], width: int, field: Parent) -> dict[int, Scalars]:
    matrices = exact_matrices(field)
    form, pivots = matrices.echelon(matrices.sparse(equations, width))
    columns = matrices.entries(form.transpose())
    free = sorted(set(range(width)) - set(pivots))
    return {j: {pivots[row]: x for row, x in columns[j].items()} for j in free}


def _in_block(vectors: Sequence[dict[Key, RingElement]], field: Parent) -> dict[int, Scalars]:
    if len(vectors) == 1:
        return {} if vectors[0] else {0: {}}
    equations: dict[Key, Scalars] = defaultdict(dict)
    for j, vector in enumerate(vectors):
        for key, x in vector.items():
            equations[key][j] = x
    rows = sorted(equations.values(), key=len)
    if len(rows) > 2 * len(vectors):  # Solve those that are independent modulo a prime, and check.
        for residues, reduction in itertools.islice(reductions(field), 2):
            with contextlib.suppress(modular.Unlucky):
                system = matrix(residues, len(vectors), len(rows))
                for i, row in enumerate(rows):
                    for j, x in row.items():
                        system[j, i] = reduction(x)
                if len(pivots := system.pivots()) == len(vectors):
                    return {}
                found = _solved([rows[i] for i in pivots], len(vectors), field)
                if all(combination(x, vectors) == vectors[j] for j, x in found.items()):
                    return found
    return _solved(rows, len(vectors), field)


def dependencies(vectors: Sequence[dict[Key, RingElement]], field: Parent) -> dict[int, Scalars]:
    """For each of ``vectors`` that the earlier ones span, return it as their combination."""
    blocks, owners = DisjointSet(len(vectors)), dict[Key, int]()
    for j, vector in enumerate(vectors):
        for owner in {owners.setdefault(key, j) for key in vector}:
            blocks.union(owner, j)
    found = {}
    for block in (sorted(map(int, x)) for x in blocks):
        for j, scalars in _in_block([vectors[i] for i in block], field).items():
            found[block[j]] = {block[i]: x for i, x in scalars.items()}
    return dict(sorted(found.items()))
