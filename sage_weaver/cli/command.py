"""The command ``sage-weaver``. Sage is loaded only once the arguments have been read."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

import sage_weaver

_PROGRAM = "sage-weaver"
_COMMANDS = {
    "list": "list the algebras of the catalog",
    "check": "test an algebra's gradings, skew symmetry, Jacobi identity and adjoint",
    "gram": "give the Gram matrix of a level, its rank or its signature",
    "kac": "give the factored Kac determinant of a level",
    "singular": "give the singular vectors of a level, or those of another kind",
    "character": "give the character through a level",
    "ladder": "give or draw the ladder diagram through a level",
}
_EXAMPLES = """examples:
  sage-weaver kac Virasoro --level 4
  sage-weaver gram Spin7 --level 11/2 --set h=0 x=0 --rank
  sage-weaver character N1 --level 5 --sector R --set c=7/10 h=3/80 --irreducible
  sage-weaver ladder my.toml --level 6 --set c=1/2 h=0 -o ladder.svg

'sage-weaver COMMAND --help' lists a command's options."""
_FORMATS = ("text", "latex", "json", "mathematica")
_EXTENSIONS = {".tex": "latex", ".json": "json", ".m": "mathematica", ".wl": "mathematica"}
_PICTURES = (".svg", ".png", ".pdf")
_KINDS = ("singular", "p-singular", "subsingular", "primitive", "null")


class _UsageError(Exception):
    """The arguments make no sense, whatever the algebra."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{message} (see '{self.prog} --help')")


def _workers(text: str) -> int:
    if not re.fullmatch("0*[1-9][0-9]{0,3}", text):
        raise argparse.ArgumentTypeError(f"expected a number from 1 to 9999, not {text!r}")
    return int(text)


def _charge(text: str) -> Any:
    parts = text.strip("()[] ").split(",")
    return parts if len(parts) > 1 else parts[0]


def _add_options(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument

    def flag(name: str, text: str) -> None:
        add(name, action="store_true", help=text)

    def pairs(*names: str, metavar: str, text: str) -> None:
        add(*names, nargs="+", action="extend", default=[], metavar=metavar, help=text)

    add("-f", "--format", choices=_FORMATS, help="by default text, or what -o's extension says")
    extensions = ", ".join([*_EXTENSIONS, *(_PICTURES if command == "ladder" else ())])
    add("-o", "--output", metavar="FILE", help=f"write to a file; known extensions: {extensions}")
    if command == "list":
        return
    add("algebra", help="a name from 'sage-weaver list', or a TOML file")
    pairs("-s", "--set", metavar="NAME=VALUE", text="exact values; the rest stay symbolic")
    if command == "check":
        flag("--conditions", "give the polynomials that vanish where the algebra is consistent")
        return
    add("-l", "--level", required=True, help="such as 4 or 11/2")
    add("--charge", type=_charge, metavar="Q", help="one charge, counted from the top: -1, or 1,0")
    add("--sector", help="NS (the default) or R")
    pairs("--moding", metavar="X=N", text="modes of single generators modulo 1, as in W=1/2")
    pairs("--top", metavar="TOP", text="a top's name, or zero modes: L=1/2 'G=[[0,1],[1,0]]'")
    add("--form", metavar="MATRIX", help="the inner product on the top, as in '[[1,0],[0,2]]'")
    flag("--vacuum", "use the vacuum module instead of a Verma module")
    if command != "kac":
        flag("--irreducible", "use the module's irreducible quotient")
    if command == "gram":
        either = parser.add_mutually_exclusive_group().add_argument
        either("--rank", action="store_true", help="give the rank")
        either("--signature", action="store_true", help="count positive, negative and zero norms")
    if command == "singular":
        add("--kind", choices=_KINDS, default="singular", help="by default singular")
    if command == "character":
        flag("--normalized", "multiply by q^(h - c/24)")
        flag("--by-charge", "weigh states by z^charge")
        flag("--signed", "weigh states by (-1)^F")
    if command in ("character", "ladder"):
        add("--min-charge", type=_charge, metavar="Q", help="leave out the states of lower charge")
    if command in ("gram", "kac", "character"):
        add("-j", "--jobs", type=_workers, metavar="N", help="use N processes")
        add("--checkpoint", metavar="FOLDER", help="keep finished work there, and resume from it")
    flag("--proof", "prove the result instead of confirming it at random primes")
    flag("--no-check", "trust the algebra's file")
    add("--memory", metavar="SIZE", help="refuse work past this limit, as in 8GB")
    add("--progress", action=argparse.BooleanOptionalAction, help="show progress bars")


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog=_PROGRAM,
        description="Representations of W-algebras and superconformal algebras.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {sage_weaver.__version__}"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, text in _COMMANDS.items():
        _add_options(
            commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}."), name
        )
    joined: list[str] = []
    for word in arguments:  # argparse would take the -1/2 of "--charge -1/2" for an option.
        if joined and re.fullmatch("--[a-z-]+|-l", joined[-1]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    options = parser.parse_args(joined)
    given = {name for name, value in vars(options).items() if value}
    if "vacuum" in given and (others := given & {"sector", "moding", "top", "form"}):
        raise _UsageError(f"--vacuum cannot go with --{min(others)}")
    if options.command == "gram" and "rank" not in given and given & {"jobs", "checkpoint"}:
        raise _UsageError("gram takes --jobs and --checkpoint only with --rank")
    if options.command != "list":
        options.set = _pairs(options.set, "--set")
    extension = Path(options.output or "").suffix.lower()
    if extension in _PICTURES and (options.command != "ladder" or options.format):
        raise _UsageError(f"a {extension} file is a picture: only ladder draws, without --format")
    known = (*_PICTURES, *_EXTENSIONS, ".txt", "")
    if options.command == "ladder" and not options.format and extension not in known:
        raise _UsageError(f"unknown extension {extension}: use {', '.join(known[:-1])} or --format")
    default = "picture" if extension in _PICTURES else _EXTENSIONS.get(extension, "text")
    options.format = options.format or default
    return options


def _pairs(words: Sequence[str], option: str) -> dict[str, str]:
    """Read ``a=1 b=2``, or ``a=1,b=2``."""
    pairs: dict[str, str] = {}
    for word in (part for x in words for part in re.split(r"[,\s]+(?=\w+\s*=)", x.strip())):
        name, _, value = (part.strip(" ,") for part in word.partition("="))
        if not name or not value:
            raise _UsageError(f"{option} takes NAME=VALUE, not {word!r}")
        if pairs.setdefault(name, value) != value:
            raise _UsageError(f"{option} gives {name} twice")
    return pairs


def _matrix(text: str) -> Any:
    """Split ``[[a, b], [c, d]]`` into its entries. Other text is one number."""
    if not text.lstrip().startswith("["):
        return text
    if not re.fullmatch(r"\s*\[\s*\[[^][]*\](\s*,\s*\[[^][]*\])*\s*\]\s*", text):
        raise _UsageError(f"write a matrix as [[1,0],[0,2]], not {text!r}")
    return [row.split(",") for row in re.findall(r"\[([^][]*)\]", text)]


def _catalog() -> dict[str, Any]:
    catalog = sage_weaver.w_algebras
    return {name: getattr(catalog, name) for name in vars(type(catalog)) if name[0] != "_"}


def _algebra(name: str, values: dict[str, str], check: bool | None) -> tuple[Any, dict[str, str]]:
    """Return the algebra at ``values``, and those left over. By default only files are checked."""
    catalog, path = _catalog(), Path(name).expanduser()
    entry = next((x for key, x in catalog.items() if key.lower() == name.lower()), None)
    if name in catalog or (entry and not path.is_file()):
        algebra = entry()  # type: ignore[misc]
    elif path.exists():
        algebra, check = sage_weaver.WAlgebra.from_file(path, check=False), check is not False
    else:
        raise ValueError(f"{name!r} is neither a file nor in the catalog: {', '.join(catalog)}")
    own = {key: x for key, x in values.items() if key in algebra.parameters()}
    rest = {key: x for key, x in values.items() if key not in own}
    return algebra.specialize(check=check, **own), rest


def _require_no_labels(labels: dict[str, str], reason: str) -> None:
    if labels:
        raise ValueError(f"{min(labels)!r} is no parameter of the algebra, and {reason}")


def _module(options: argparse.Namespace) -> Any:
    algebra, labels = _algebra(options.algebra, options.set, False if options.no_check else None)
    if options.vacuum:
        _require_no_labels(labels, "the vacuum module has no labels")
        return algebra.vacuum_module()
    if reserved := labels.keys() & {"sector", "moding", "top", "form"}:
        raise _UsageError(f"use --{min(reserved)}, not --set {min(reserved)}=")
    if len(options.top) == 1 and "=" not in options.top[0]:
        top = options.top[0]
    else:
        top = {name: _matrix(x) for name, x in _pairs(options.top, "--top").items()} or None
    moding = _pairs(options.moding, "--moding") or None
    form = None if options.form is None else _matrix(options.form)
    sector = "NS" if options.sector is None else options.sector
    return algebra.verma_module(sector, moding, top, form, **labels)


def _list() -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "parameters": [x for x, value in algebra.parameters().items() if str(value) == x],
            "generators": {str(x): x.weight() for x in algebra.gens()},
        }
        for name, algebra in ((name, entry()) for name, entry in _catalog().items())
    ]


def _check(options: argparse.Namespace) -> Any:
    algebra, labels = _algebra(options.algebra, options.set, not options.conditions)
    _require_no_labels(labels, "check takes no labels")
    if options.conditions:
        return algebra.jacobi_conditions()
    algebra.modes().one().adjoint()  # The adjoint is checked when it is first used.
    return {"algebra": str(algebra), "consistent": True}


def _compute(options: argparse.Namespace) -> Any:
    if options.command in ("list", "check"):
        return _list() if options.command == "list" else _check(options)
    if options.memory is not None:
        sage_weaver.set_memory_limit(options.memory)
    module, level = _module(options), options.level
    if getattr(options, "irreducible", False):
        module = module.irreducible_quotient()
    common = {"charge": options.charge, "progress": options.progress}
    if options.command == "gram" and not options.rank:
        return (module.signature if options.signature else module.gram_matrix)(level, **common)
    common["proof"] = options.proof
    if options.command == "singular":
        return getattr(module, f"{options.kind.replace('-', '_')}_vectors")(level, **common)
    if options.command == "ladder":
        return module.ladder_diagram(level, min_charge=options.min_charge, **common)
    common |= {"executor": options.jobs, "checkpoint": options.checkpoint}
    if options.command == "character":
        names = ("normalized", "by_charge", "signed", "min_charge")
        return module.character(level, **{x: getattr(options, x) for x in names}, **common)
    return (module.gram_rank if options.command == "gram" else module.kac_determinant)(
        level, **common
    )


def _text(result: Any, command: str) -> str:
    if command == "list":
        lines = []
        for entry in result:
            name, parameters = entry["name"], ", ".join(entry["parameters"]) or "none"
            weights = ", ".join(f"{x} ({weight})" for x, weight in entry["generators"].items())
            lines.append(f"{name:<19} parameters: {parameters:<5} generators: {weights}")
        return "\n".join(lines)
    if command == "ladder":
        number = {vertex: k for k, vertex in enumerate(result.vertices())}
        edges = ", ".join(f"{number[u]} -> {number[v]}" for u, v in result.edges()) or "none"
        return "\n".join(
            [str(result), *(f"{k}: {x}" for x, k in number.items()), f"edges: {edges}"]
        )
    if isinstance(result, dict):
        return f"{result['algebra']}: consistent"
    if isinstance(result, list):
        return "\n".join(map(str, result)) or "none"
    return result.str() if hasattr(result, "nrows") else str(result)


def _render(result: Any, options: argparse.Namespace) -> str:
    if options.format in ("json", "mathematica"):
        return getattr(sage_weaver, f"to_{options.format}")(result)
    if options.format == "text":
        return _text(result, options.command)
    from sage.all import latex

    from sage_weaver.display.notation import escaped

    if options.command == "list" or isinstance(result, dict):
        lines = _text(result, options.command).splitlines()
        return " \\\\\n".join(rf"\text{{{escaped(line)}}}" for line in lines)
    return str(latex(result))


@contextlib.contextmanager
def _replacing(name: str) -> Iterator[Path]:
    """Give a path to write to, whose file becomes ``name`` only if the block succeeds."""
    given = Path(name).expanduser()
    if given.is_dir():
        raise ValueError(f"cannot write {name}: it is a folder")
    if given.exists() and not given.is_file():  # a pipe or a device
        yield given
        return
    target = given.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"cannot write {name}: permission denied")
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".sage-weaver-", dir=target.parent)
    except OSError as error:
        raise ValueError(f"cannot write {name}: {error.strerror}") from None
    with scratch as folder:
        path = Path(folder, f"output{given.suffix.lower()}")
        yield path
        if target.exists():
            shutil.copymode(target, path)
        path.replace(target)


def _run(options: argparse.Namespace) -> None:
    if options.output in (None, "-"):
        print(_render(_compute(options), options), flush=True)
        return
    if options.command != "list":
        source, target = (Path(x).expanduser() for x in (options.algebra, options.output))
        if source.is_file() and target.is_file() and source.samefile(target):
            raise _UsageError(f"-o {options.output} would overwrite the algebra's file")
    with _replacing(options.output) as path:
        result = _compute(options)
        if options.format == "picture":
            result.plot().save(str(path), dpi=150)
        else:
            path.write_text(_render(result, options) + "\n", encoding="utf-8")


def _report(kind: str, problem: Any) -> None:
    text = str(problem) or type(problem).__name__
    line = " ".join("".join(x if x.isprintable() else " " for x in text).split())
    print(f"{_PROGRAM}: {kind}: {line}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    r"""
    Run the command with these ``arguments``, and return its exit status.

    EXAMPLES::

        sage: from sage_weaver.cli import main
        sage: main(["gram", "Virasoro", "--level", "2", "--set", "c=1/2", "h=1/16", "--rank"])
        1
        0
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            _run(_parse(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:
        # Python flushes standard output once more when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _report("error", "interrupted")
        return 130
    except Exception as error:
        _report("error", error)
        return 2 if isinstance(error, _UsageError) else 1
    shown = (x for x in caught if issubclass(x.category, (UserWarning, RuntimeWarning)))
    for message in dict.fromkeys(str(x.message) for x in shown):
        _report("warning", message)
    return 0
