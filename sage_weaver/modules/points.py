"""One question, asked at many values of a module's symbols."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sage.all import ZZ

from sage_weaver.engine.grading import Piece
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.forms import scans, signatures
from sage_weaver.modules.kac_factors import KacDeterminants
from sage_weaver.parents.common import warn_if_generic
from sage_weaver.runtime.job import Job, open_job
from sage_weaver.spaces.representation import count_together


class Scans(KacDeterminants):
    specialize: Any

    @cached_property
    def _scanned(self) -> dict[str, Any]:
        return {}

    def scan(
        self,
        points: Iterable[Mapping[str, Any]] | Mapping[str, Iterable[Any]],
        level: Any,
        quantity: str = "unitarity",
        charge: Any = None,
        *,
        min_charge: Any = None,
        proof: bool = False,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: Any = None,
    ) -> list[tuple[dict[str, Any], Any]]:
        r"""
        Return ``(point, result)`` for many values of this module's symbols.

        INPUT:

        - ``points`` -- a list of dicts of values, or a dict of lists for their grid
        - ``quantity`` -- ``"unitarity"`` through ``level``, or the ``"rank"`` or the
          ``"signature"`` at it

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro(1/2).verma_module()
            sage: results = M.scan({"h": [k/16 for k in range(17)]}, 6)
            sage: [point["h"] for point, unitary in results if unitary]
            [0, 1/16, 1/2]
        """
        if quantity not in ("unitarity", "rank", "signature"):
            raise ValueError(f"quantity is 'unitarity', 'rank' or 'signature', not {quantity!r}")
        if min_charge is not None and quantity != "unitarity":
            raise ValueError("min_charge= only goes with a scan of unitarity")
        if isinstance(points, Mapping):
            points = [dict(zip(points, values)) for values in itertools.product(*points.values())]
        points = list(map(dict, points))
        with open_job(progress, executor, checkpoint, proof) as job:
            modules = (self.specialize(**point) for point in points)
            if quantity == "rank":
                results = _ranks(modules, level, charge, job)
            else:
                tasks = [
                    _signature_task(x, level, quantity, charge, min_charge, job) for x in modules
                ]
                results = scans.scan(tasks, quantity == "unitarity", self._scanned, job)
        return list(zip([dict(point) for point in points], results))


def _signature_task(
    module: Any, level: Any, quantity: str, charge: Any, min_charge: Any, job: Job
) -> tuple[ModuleData, list[Piece]]:
    signatures.require_real(module.base_ring())
    if quantity == "unitarity":
        return module._data.data, module._unitarity_pieces(level, charge, min_charge, job)
    return module._data.data, module._form_pieces(level, charge, "the Gram matrix", 40, job)


def _ranks(modules: Iterable[Any], level: Any, charge: Any, job: Job) -> list[Any]:
    quotients, requests = [], []
    for module in modules:
        module._require_rank(level, charge, job)
        warn_if_generic(module.base_ring(), stacklevel=4)
        quotients.append(module._irreducible)
        requests.append(
            (quotients[-1]._analysis.representation, module._pieces(level, charge, job))
        )
    counts = count_together(requests, job) if requests else []
    return [ZZ(sum(x._of_charge(each, charge).values())) for x, each in zip(quotients, counts)]
