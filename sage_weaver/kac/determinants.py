"""Kac determinants, piece by piece from the top: old factors come back, and a few are new."""

from __future__ import annotations

import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from sage.all import GF, QQ, ZZ, PolynomialRing, prime_range

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.kac.black_box import BlackBox, Factors, record_key
from sage_weaver.kac.evaluation import Evaluator
from sage_weaver.kac.multiplicities import known_exponents
from sage_weaver.kac.new_factors import new_part
from sage_weaver.kac.proof import is_proved
from sage_weaver.kac.recorded import recording_engine
from sage_weaver.kac.units import confirm, find_unit
from sage_weaver.kernels import can_record
from sage_weaver.rings.modular import Unlucky, random_primes
from sage_weaver.rings.scaling import constant_scale
from sage_weaver.runtime.checkpoint import digest
from sage_weaver.runtime.interrupts import long_call
from sage_weaver.runtime.job import Job

#: Exponents by the index of a factor, or ``None`` for a determinant that is identically zero.
Product = Any

_TRIALS = 4
_ATTEMPTS = 12


def primitive(polynomial: Any) -> Any:
    """Return the multiple with coprime integer coefficients and a positive leading one."""
    return polynomial * constant_scale([polynomial.parent().fraction_field()(polynomial)])


class Determinants:
    """The Kac determinants of one module over polynomials or rational functions over ``QQ``."""

    def __init__(self, engine: Engine) -> None:
        self._exact, self._grading = Evaluator(engine), engine.form_grading
        self._evaluator = Evaluator(recording_engine(engine.data)) if can_record() else self._exact
        self._data = engine.data
        names = rings.variable_names(engine.data.ring)
        self.factors = Factors(PolynomialRing(QQ, len(names), list(names)))
        for denominator in engine.coefficients.denominators:
            self.factors.index(primitive(self.factors.ring(denominator)))
        #: For each piece, the factors of what the evaluator gives, and then its constant.
        self._shapes: dict[Piece, Product] = {}
        self._units: dict[Piece, Any] = {}
        self._surprises: dict[Piece, dict[int, int]] = {}
        self._finished: dict[str, Any] = {}
        self._records: dict[str, Any] = {}
        self._lines: dict[int, tuple[Any, ...]] = {}

    def is_known(self, piece: Piece) -> bool:
        """Tell whether the factors of ``piece`` have been found and confirmed."""
        return all(link in self._units for link in self._evaluator.chain(piece))

    def product(self, piece: Piece | None) -> Product:
        """Return the factors of the whole determinant of a piece that has been solved."""
        total: Counter[int] = Counter()
        for link in self._evaluator.chain(piece):
            if self._shapes[link] is None:
                return None
            total.update(self._shapes[link])
        return {index: power for index, power in total.items() if power}

    def factor(self, pieces: Sequence[Piece], job: Job) -> tuple[Any, list[tuple[Any, int]]]:
        """Return the unit, which may be 0, and the factors of the product over ``pieces``."""
        for key, record in self._records.items():
            job.keep(key, record)
        links = {link for piece in pieces for link in self._evaluator.chain(piece)}
        for piece in job.track(self._grading.ancestors(pieces), "Kac determinant"):
            if piece not in (self._units if piece in links else self._shapes):
                self._solve(piece, piece in links, job)
        unit, total = QQ(1), Counter[int]()
        for piece in pieces:
            chain, product = self._evaluator.chain(piece), self.product(piece)
            own = QQ(0) if product is None else math.prod(self._units[link] for link in chain)
            if job.proof:
                boxes = [self._box(x, "proof", job, self._exact) for x in self._exact.chain(piece)]
                if not is_proved(boxes, product or {}, own, job):
                    raise ArithmeticError(
                        "the proof refutes the Kac determinant; please report this"
                    )
            if product is None:
                return own, []
            unit *= own
            total.update(product)
        return unit, [(self.factors.polynomials[k], power) for k, power in total.items() if power]

    def _box(self, piece: Piece, purpose: Any, job: Job, evaluator: Any = None) -> BlackBox:
        evaluator = evaluator or self._evaluator
        return BlackBox(evaluator, self.factors, piece, purpose, job, self._finished)

    def _solve(self, piece: Piece, with_unit: bool, job: Job) -> None:
        """Find the factors. With the unit, they are confirmed; without, they are only hints."""
        for attempt in range(_ATTEMPTS):
            try:
                if attempt or piece not in self._shapes:
                    box = self._box(piece, ("shape", attempt), job)
                    record = self._stored(box, f"factors{attempt}", job, self._find_shape, attempt)
                    self._set_shape(piece, record["factors"])
                if with_unit:
                    box = self._box(piece, ("unit", attempt), job)
                    top, bottom = self._stored(box, f"unit{attempt}", job, self._find_unit)
                    self._units[piece] = QQ((int(top, 16), int(bottom, 16)))
            except Unlucky:
                continue
            return
        raise ArithmeticError(
            "the Kac determinant could not be reconstructed; if the algebra was built with "
            "check=False, check it"
        )

    def _stored(
        self, box: BlackBox, name: str, job: Job, find: Callable[..., Any], *more: Any
    ) -> Any:
        key = f"{record_key(self._evaluator, box.piece)}-{name}"
        record = job.read(key)
        if record is None:
            record = find(box, *more)
            job.write(key, record)
            box.release()
        self._records[key] = record
        return record

    def _guess(self, piece: Piece) -> Counter[int]:
        """Guess that each factor met above generates a Verma submodule."""
        guess: Counter[int] = Counter()
        for start, surprise in self._surprises.items():
            if surprise and start != piece and (count := self._grading.products(start, piece)):
                guess.update({index: power * count for index, power in surprise.items()})
        return guess

    def _set_shape(self, piece: Piece, factors: Any) -> None:
        shape = None
        if factors is not None:
            ring = self.factors.ring
            shape = {
                self.factors.index(ring({tuple(key): int(x, 16) for key, x in terms})): power
                for terms, power in factors
            }
        self._shapes[piece] = shape
        if (product := self.product(piece)) is not None:
            surprise = Counter[int](product)
            surprise.subtract(self._guess(piece))
            self._surprises[piece] = {index: power for index, power in surprise.items() if power}

    def _line(self, attempt: int) -> tuple[Any, ...]:
        """Return a random line, the same for all pieces so that restrictions to it are reused."""
        if attempt not in self._lines:
            generator = random.Random(digest(self._data.key, "line", attempt))
            p = next(random_primes(generator))
            ring = PolynomialRing(GF(p), "t")
            self._lines[attempt] = tuple(
                ring([generator.randrange(p), generator.randrange(1, p)])
                for _ in range(self._evaluator.count)
            )
        return self._lines[attempt]

    def _find_shape(self, box: BlackBox, attempt: int) -> dict[str, Any]:
        above = self.product(self._evaluator.previous(box.piece))
        if above is None:
            return {"factors": None}
        guess = self._guess(box.piece)
        guess.subtract(above)
        try:
            exponents, degree = known_exponents(box, self._line(attempt), guess)
        except Unlucky:
            values = box.constants(list(itertools.islice(box.primes, _TRIALS)), {})
            if len(values) < _TRIALS or any(values.values()):
                raise
            return {"factors": None}
        factors = [(self.factors.polynomials[index], power) for index, power in exponents.items()]
        if degree:
            polynomial = new_part(box, exponents, degree)
            with long_call(polynomial.number_of_terms() > 2000):
                new = [(primitive(f), int(power)) for f, power in polynomial.factor()]
            if any(f in self.factors.polynomials for f, _ in new):
                raise Unlucky
            factors += new
        return {
            "factors": [
                ([(key, hex(int(x))) for key, x in rings.exponents(f).items()], power)
                for f, power in factors
            ]
        }

    def _find_unit(self, box: BlackBox) -> list[str]:
        shape, unit = self._shapes[box.piece], QQ(0)
        if shape is not None:
            unit = find_unit(box, shape, self._likely_primes(box.piece))
            confirm(box, shape, unit, _TRIALS)
        return [hex(int(unit.numerator())), hex(int(unit.denominator()))]

    def _likely_primes(self, piece: Piece) -> list[int]:
        """Return the primes up to the modes in play, and those in the module's denominators."""
        relations = self._evaluator.engine.relations
        weight = max(generator.weight for generator in self._data.table.generators)
        reach = int(piece.level + 2 * weight * relations.unit) + 3
        primes = set(map(int, prime_range(reach)))
        for value in self._data.coefficients():
            for number in rings.numbers_in(value):
                factors = ZZ(number.denominator()).factor(limit=10**4)
                primes.update(int(q) for q, _ in factors if q < 10**7)
        return sorted(primes)
