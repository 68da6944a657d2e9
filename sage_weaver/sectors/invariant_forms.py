"""The invariant form of a simple top, which is unique up to a factor, and its real bases."""

from __future__ import annotations

from collections.abc import Sequence

from sage.all import AA, QQbar, matrix
from sage.structure.element import Matrix

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.rings.algebraic import is_number_field, to_algebraic
from sage_weaver.rings.conjugation import Conjugation
from sage_weaver.sectors.supermodules import Supermodule, intertwiner, over
from sage_weaver.vertex.adjoints import conjugating, has_imaginary


def adjoint_matrices(engine: Engine, generators: Sequence[int]) -> list[Matrix] | None:
    """Return the zero modes of the adjoints on the top, or ``None`` if they lead out of it."""
    data, size = engine.data, len(engine.data.form)
    matrices = []
    for adjoint in (data.table.adjoints[i] for i in generators):
        if not all(engine.relations.has_mode(term, data.moding[generators[0]]) for term in adjoint):
            return None
        columns = (engine.apply(adjoint, 0, {k: data.ring.one()}) for k in range(size))
        entries = {(j, k): x for k, column in enumerate(columns) for j, x in column.items()}
        if any(j >= size for j, _ in entries):
            return None
        matrices.append(matrix(data.ring.fraction_field(), size, size, entries, sparse=True))
    return matrices


def _map(module: Supermodule, images: Sequence[Matrix], odd: bool = False) -> Matrix | None:
    """Return an even or ``odd`` map that turns the matrices of ``module`` into ``images``."""
    parity = module.fermion_number()
    targets = [*images, -parity if odd else parity]
    return intertwiner([*module.matrices, parity], targets, module.states())


def _conjugated(operator: Matrix, conjugate: Conjugation) -> Matrix:
    return operator.apply_map(conjugate, operator.base_ring())


def _normalized(form: Matrix, module: Supermodule) -> Matrix | None:
    """Give the first even state that has a norm the norm 1."""
    norms = (form[k, k] for k, odd in enumerate(module.parities) if not odd)
    return next((form / norm for norm in norms if norm), None)


def bilinear_form(module: Supermodule, adjoints: Sequence[Matrix], odd: bool) -> Matrix | None:
    """Return the symmetric form under which the matrices of ``module`` have these ``adjoints``."""
    form = _map(module, [over(x, module.field).transpose() for x in adjoints], odd)
    if form is None or not form.is_symmetric():
        return None
    return _normalized(form, module) or form / form[min(form.dict())]


def hermitian_form(module: Supermodule, adjoints: Sequence[Matrix], odd: bool) -> Matrix | None:
    """Return the Hermitian form under which the matrices of ``module`` have these ``adjoints``."""
    found = conjugating(module.field)
    if found is None:
        return None
    field, conjugate = found
    images = [_conjugated(over(x, field), conjugate).transpose() for x in adjoints]
    form = _map(module.over(field), images, odd)
    if form is None:
        return None
    if normalized := _normalized(form, module):
        return normalized
    # The form is a multiple of its conjugate transpose.
    form /= form[min(form.dict())]
    if hermitian := form + _conjugated(form, conjugate).transpose():
        return hermitian
    field, (_, i) = rings.common_ring([field.one(), QQbar(-1).sqrt()])
    return over(form, field) * i


def on_real_basis(module: Supermodule) -> Supermodule:
    """Return the simple ``module`` with real matrices, if some basis has them, or else as it is."""
    entries = {x for operator in module.matrices for x in operator.dict().values()}
    if not (is_number_field(module.field) and has_imaginary(module.field, entries)):
        return module
    field, conjugate = conjugating(module.field)  # type: ignore[misc]
    closed = module.over(field)
    # u -> conjugate(mirror * u) commutes with the module. Its fixed states are the real ones.
    mirror = _map(closed, [_conjugated(x, conjugate) for x in closed.matrices])
    if mirror is None:
        return module
    image = _conjugated(mirror, conjugate)
    square = AA(to_algebraic((image * mirror)[0, 0]))
    if square < 0:
        return module
    field, (_, root) = rings.common_ring([field.one(), square.sqrt()])
    closed = closed.over(field)
    state = root * closed.states()[:, 0] + over(image, field)[:, 0]
    return closed.generated_by(state or closed.states()[:, 0])
