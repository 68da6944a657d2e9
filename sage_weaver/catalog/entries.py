r"""
The catalog ``w_algebras``. Each entry is a data file, read like a user's own.

A parameter that is left out is symbolic. The test suite checks these algebras, so they
load at once.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: w_algebras.Virasoro("1/2")
    Virasoro algebra at c = 1/2
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from sage_weaver.algebras.algebra import WAlgebra, build_algebra
from sage_weaver.opes.files import read_file
from sage_weaver.opes.specialization import read_values

CATALOG_FOLDER = Path(__file__).with_name("files")


def _load(stem: str, **parameters: Any) -> WAlgebra:
    presentation = replace(read_file(CATALOG_FOLDER / f"{stem}.toml"), trusted=True)
    values = read_values(parameters, presentation.parameters, "parameter")
    return build_algebra(presentation, values, check=False)


class Catalog:
    r"""
    The algebras that come with the package. Use tab completion on ``w_algebras``.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras
        The catalog of W-algebras: Virasoro, N1, N2, ..., Spin7, G2
    """

    def __repr__(self) -> str:
        names = (name for name in vars(Catalog) if not name.startswith("_"))
        return f"The catalog of W-algebras: {', '.join(names)}"

    @staticmethod
    def Virasoro(c: Any = None) -> WAlgebra:
        r"""
        Return the Virasoro algebra, with generator ``L``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.Virasoro()
            sage: A["L"][2].bracket(A["L"][-2])
            1/2*c + 4*L[0]
        """
        return _load("virasoro", c=c)

    @staticmethod
    def N1(c: Any = None) -> WAlgebra:
        r"""
        Return the N=1 super-Virasoro algebra, with generators ``L, G``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.N1()
            sage: A["G"].ope(A["G"])
            {1: 2*L, 3: 2/3*c}
        """
        return _load("n1", c=c)

    @staticmethod
    def N2(c: Any = None) -> WAlgebra:
        r"""
        Return the N=2 superconformal algebra, with generators ``L, J, Gp, Gm``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.N2()
            sage: A["J"][0].bracket(A["Gp"][1/2])
            Gp[1/2]
        """
        return _load("n2", c=c)

    @staticmethod
    def N4(c: Any = None) -> WAlgebra:
        r"""
        Return the small N=4 superconformal algebra.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.N4()
            sage: A.gens()
            (L, H, E, F, Gp, Gm, Bp, Bm)
        """
        return _load("n4", c=c)

    @staticmethod
    def W3(c: Any = None) -> WAlgebra:
        r"""
        Return Zamolodchikov's W3 algebra, with generators ``L, W``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.W3()
            sage: A["W"].ope(A["W"])[6]
            1/3*c
        """
        return _load("w3", c=c)

    @staticmethod
    def W4(c: Any = None) -> WAlgebra:
        r"""
        Return the W4 algebra, with generators ``L, W, V``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.W4()
            sage: A["V"].weight()
            4
        """
        return _load("w4", c=c)

    @staticmethod
    def SW32_2(c: Any = None) -> WAlgebra:
        r"""
        Return the algebra SW(3/2,2), with generators ``L, G, W, U``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.SW32_2()
            sage: A.verma_module(sector="R").dimension(0)
            2
        """
        return _load("sw32_2", c=c)

    @staticmethod
    def SW32_32_2(c: Any = None) -> WAlgebra:
        r"""
        Return the algebra SW(3/2,3/2,2) at zero self-coupling.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.SW32_32_2()
            sage: A.gens()
            (L, G, P, K, W, U)
        """
        return _load("sw32_32_2", c=c)

    @staticmethod
    def BershadskyPolyakov(k: Any = None) -> WAlgebra:
        r"""
        Return the Bershadsky-Polyakov algebra, with generators ``L, J, Gp, Gm``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.BershadskyPolyakov()
            sage: A["Gp"].is_odd()
            False
        """
        return _load("bershadsky_polyakov", k=k)

    @staticmethod
    def AffineSl2(k: Any = None) -> WAlgebra:
        r"""
        Return affine sl(2) at level ``k``, with generators ``H, E, F``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.AffineSl2()
            sage: A["E"][1].bracket(A["F"][-1])
            k + H[0]
        """
        return _load("affine_sl2", k=k)

    @staticmethod
    def Spin7() -> WAlgebra:
        r"""
        Return the Shatashvili-Vafa Spin(7) algebra, with generators ``L, X, G, M``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.Spin7()
            sage: A.central_charge()
            12
        """
        return _load("spin7_brackets")

    @staticmethod
    def G2() -> WAlgebra:
        r"""
        Return SW(3/2,3/2,2) at ``c = 21/2``.

        The Shatashvili-Vafa G2 algebra is its quotient by a null field of weight 7/2.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.G2()
            sage: len(A.vacuum_module().singular_vectors(7/2))
            1
        """
        return Catalog.SW32_32_2("21/2")


w_algebras = Catalog()
