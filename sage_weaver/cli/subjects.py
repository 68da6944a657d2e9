"""The algebra and the module that the options describe."""

from __future__ import annotations

import contextlib
import inspect
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from sage.structure.parent import Parent

from sage_weaver.algebras.algebra import WAlgebra
from sage_weaver.catalog import entry_names, w_algebras
from sage_weaver.cli.arguments import UsageError, matrix, pairs

Values = dict[str, str]
_OPEDEFS = (".m", ".wl", ".wls", ".nb")


def entry_arguments(entry: Callable[..., Parent]) -> dict[str, bool]:
    """Return what may follow an entry's name after colons, and whether each is required."""
    return {
        name: x.default is x.empty
        for name, x in inspect.signature(entry).parameters.items()
        if x.kind is x.POSITIONAL_OR_KEYWORD and (x.default is not None or name == "partition")
    }


def entry_usage(name: str) -> str:
    arguments = entry_arguments(getattr(w_algebras, name)).items()
    return name + "".join(
        f":{x.upper()}" if needed else f"[:{x.upper()}]" for x, needed in arguments
    )


def _from_catalog(name: str, given: list[str], values: Values, progress: bool | None) -> Parent:
    entry = getattr(w_algebras, name)
    arguments, keywords = entry_arguments(entry), inspect.signature(entry).parameters
    if not sum(arguments.values()) <= len(given) <= len(arguments):
        raise UsageError(f"write this algebra as {entry_usage(name)}")
    options: dict[str, object] = {"progress": progress} if "progress" in keywords else {}
    if arguments:  # A construction is faster at a number, and may have no pole there.
        options |= {x: y for x, y in values.items() if x in ("k", "c") and x in keywords}
    return entry(*given, **options)


def _from_file(path: Path, options: Namespace) -> Parent:
    null_fields = "auto" if options.null_fields == ["auto"] else options.null_fields or None
    if path.suffix.lower() not in _OPEDEFS:
        return WAlgebra.from_file(path, check=False, null_fields=null_fields)
    weights = pairs(options.weights, "--weights")
    names = dict.fromkeys([*(options.generators or ()), *weights])
    generators: object = (
        [(x, weights.get(x, {})) for x in names] if options.generators else weights or None
    )
    with contextlib.redirect_stdout(sys.stderr):  # It prints what it has inferred.
        return WAlgebra.from_opedefs(path, generators, check=False, null_fields=null_fields)


def _named(text: str, values: Values, options: Namespace) -> tuple[Parent, bool]:
    """Return the algebra of a name or a path, and whether it comes from a file."""
    (name, *given), path = text.split(":"), Path(text).expanduser()
    entry = next((x for x in entry_names() if x.lower() == name.lower()), None)
    if entry is not None and (text == entry or not path.is_file()):
        return _from_catalog(entry, given, values, options.progress), False
    if path.exists():
        return _from_file(path, options), True
    raise ValueError(f"{text!r} is neither a file nor in the catalog: {', '.join(entry_names())}")


def algebra_of(options: Namespace, check: bool | None) -> tuple[Parent, Values]:
    """Return the algebra, and the values left over. By default only files are checked."""
    names = [options.algebra, *options.tensor]
    parts = [_named(name, {} if options.tensor else options.set, options) for name in names]
    algebra, has_files = parts[0][0], any(is_file for _, is_file in parts)
    if options.null_fields and not has_files:
        raise UsageError("--null-fields goes with a file; --quotient divides any algebra")
    if (options.weights or options.generators) and not options.algebra.lower().endswith(_OPEDEFS):
        raise UsageError("--weights and --generators go with an OPEdefs file")
    for other, _ in parts[1:]:
        algebra = algebra.tensor(other)
    own = {name: x for name, x in options.set.items() if name in algebra.parameters()}
    algebra = algebra.specialize(check=check is not False if has_files else check, **own)
    if options.subalgebra:
        generators = pairs(options.subalgebra, "--subalgebra")
        algebra = algebra.subalgebra(generators, progress=options.progress)
    if options.quotient:
        algebra = algebra.quotient(options.quotient)
    if options.simple_quotient is not None:
        algebra = algebra.simple_quotient(
            options.simple_quotient, proof=options.proof, progress=options.progress
        )
    return algebra, {name: x for name, x in options.set.items() if name not in own}


def require_no_labels(labels: Values, reason: str) -> None:
    if labels:
        raise ValueError(f"{min(labels)!r} is no parameter of the algebra, and {reason}")


def sector_of(options: Namespace, labels: Values) -> tuple[str, Values | None]:
    """Return the sector and the moding."""
    if reserved := labels.keys() & {"sector", "moding", "top", "form"}:
        raise UsageError(f"use --{min(reserved)}, not --set {min(reserved)}=")
    sector = "NS" if options.sector is None else options.sector
    return sector, pairs(options.moding, "--moding") or None


def _top(algebra: Parent, options: Namespace, labels: Values) -> object:
    if len(options.top) != 1 or "=" in options.top[0]:
        return {name: matrix(x) for name, x in pairs(options.top, "--top").items()} or None
    (name,) = options.top
    if not (name.isascii() and name.isdigit()):
        return name
    tops = algebra.tops(*sector_of(options, labels), **labels)
    if int(name) >= len(tops):
        raise ValueError(f"there is no top {name}: 'tops' lists {len(tops)}, counted from 0")
    return tops[int(name)]


def module_of(options: Namespace) -> Parent:
    algebra, labels = algebra_of(options, False if options.no_check else None)
    if options.vacuum:
        require_no_labels(labels, "the vacuum module has no labels")
        module = algebra.vacuum_module()
    else:
        sector, top = sector_of(options, labels), _top(algebra, options, labels)
        form = None if options.form is None else matrix(options.form)
        module = algebra.verma_module(*sector, top, form, **labels)
    return module.irreducible_quotient() if vars(options).get("irreducible") else module
