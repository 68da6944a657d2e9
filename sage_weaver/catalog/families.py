"""The entries of the catalog that are computed from a Cartan type, a rank or a weight."""

from __future__ import annotations

from sage.all import QQ

from sage_weaver.algebras.algebra import WAlgebra
from sage_weaver.catalog.loading import Value, load_file, load_tables
from sage_weaver.constructions import free_fields
from sage_weaver.constructions.affine import affine_tables
from sage_weaver.constructions.simple_lie import simple_type

_SUPERALGEBRAS = {"osp(1|2)": "affine_osp12", "sl(2|1)": "affine_sl21", "gl(1|1)": "affine_gl11"}
_HALF = QQ((1, 2))


class Families:
    """The part of ``w_algebras`` whose entries take more than the values of parameters."""

    @staticmethod
    def Affine(kind: object, k: Value = None) -> WAlgebra:
        r"""
        Return the universal affine vertex algebra at level ``k``.

        For a Cartan type the generators are Sage's Chevalley basis: the simple coroots
        ``H1, H2, ...``, and ``E`` and ``F`` followed by the coefficients of a positive root.
        Long roots have square 2. Charges count simple roots, and the labels ``q1, q2, ...``
        are Dynkin labels.

        INPUT:

        - ``kind`` -- a finite Cartan type, such as ``"A2"`` or ``["E", 8]``, or one of
          ``"osp(1|2)"``, ``"sl(2|1)"`` and ``"gl(1|1)"``
        - ``k`` -- the level; symbolic if left out

        OUTPUT: a :class:`WAlgebra`

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.Affine("A2"); A.gens()
            (H1, H2, E10, E01, E11, F10, F01, F11)
            sage: A["E11"].ope(A["F11"])
            {1: H1 + H2, 2: k}
            sage: A.vacuum_module(k=1).irreducible_quotient().character(2)
            1 + 8*q + 17*q^2 + O(q^3)
        """
        if isinstance(kind, str) and "|" in kind:
            stem = _SUPERALGEBRAS.get("".join(kind.lower().split()))
            if stem is None:
                raise ValueError(
                    f"{kind!r:.80} is not among the superalgebras {', '.join(_SUPERALGEBRAS)}"
                )
            return load_file(stem, k=k)
        return load_tables(affine_tables(*simple_type(kind)), k=k)

    @staticmethod
    def Heisenberg(rank: Value = 1) -> WAlgebra:
        r"""
        Return free bosons: orthonormal currents, with `J(z) J(w) \sim 1/(z - w)^2`.

        INPUT:

        - ``rank`` -- the number of currents. One is ``J``, with the label ``q``; several are
          ``J1, J2, ...``, with the labels ``q1, q2, ...``.

        OUTPUT: a :class:`WAlgebra`

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Heisenberg(2).stress_tensor()
            1/2*NO(J1, J1) + 1/2*NO(J2, J2)
        """
        return load_tables(free_fields.heisenberg_tables(rank))

    @staticmethod
    def FreeFermions(n: Value = 1) -> WAlgebra:
        r"""
        Return real free fermions, with `\psi(z) \psi(w) \sim 1/(z - w)`.

        INPUT:

        - ``n`` -- the number of fermions. One is ``psi``; several are ``psi1, psi2, ...``.

        OUTPUT: a :class:`WAlgebra`

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.FreeFermions(3).central_charge()
            3/2
        """
        return load_tables(free_fields.fermion_tables(n))

    @staticmethod
    def BetaGamma(weight: Value = _HALF) -> WAlgebra:
        r"""
        Return the bosons ``beta, gamma``, with `\beta(z) \gamma(w) \sim -1/(z - w)`.

        INPUT:

        - ``weight`` -- the weight of ``beta``, from 0 to 1; ``gamma`` has ``1 - weight``

        OUTPUT: a :class:`WAlgebra`. If ``weight`` is 0, 1/2 or 1, its adjoint swaps the two
        fields; otherwise its vacuum module has no form.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.BetaGamma().central_charge(), w_algebras.BetaGamma(1).central_charge()
            (-1, 2)
        """
        return load_tables(free_fields.first_order_tables(False, weight))

    @staticmethod
    def BC(weight: Value = _HALF) -> WAlgebra:
        r"""
        Return the fermions ``b, c``, with `b(z) c(w) \sim 1/(z - w)`.

        INPUT:

        - ``weight`` -- the weight of ``b``, from 0 to 1; ``c`` has ``1 - weight``

        OUTPUT: a :class:`WAlgebra`. If ``weight`` is 0, 1/2 or 1, its adjoint swaps the two
        fields; otherwise its vacuum module has no form.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.BC().central_charge(), w_algebras.BC(1).central_charge()
            (1, -2)
        """
        return load_tables(free_fields.first_order_tables(True, weight))
