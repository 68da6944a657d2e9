"""Text in the Wolfram Language is cut into statements of tokens. Nothing is run."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sage_weaver.opes.names import greek_letter, plain

CLOSING = {"(": ")", "[": "]", "{": "}", "<|": "|>"}

_NAMED = {
    "Phi": "ϕ",
    "CurlyPhi": "φ",
    "Epsilon": "ϵ",
    "CurlyEpsilon": "ε",
    "CurlyTheta": "ϑ",
    "Pi": " Pi ",
    "Prime": "'",
    "ImaginaryI": " I ",
    "Minus": "-",
    "Rule": "->",
    "RuleDelayed": ":>",
    "Equal": "==",
    **dict.fromkeys(("Times", "InvisibleTimes"), "*"),
    **dict.fromkeys(("InvisibleSpace", "NonBreakingSpace", "ThinSpace", "NoBreak"), " "),
    **dict.fromkeys(("IndentingNewLine", "NewLine"), "\v"),
}
_ESCAPE = re.compile(r"\\\\|(?:\^(?=\\\[Prime))?\\\[(\w{1,40})\]|\\:([0-9a-fA-F]{4})")
_TOKEN = re.compile(
    r"""(?P<comment>\(\*)|(?P<newline>[\n\v])|(?P<space>[^\S\n\v]+|\A\#![^\n]*)
    |(?P<string>"(?:[^"\\]|\\.)*"|“[^“”]*”|<<\ *[^\s;"]+)
    |(?P<number>[0-9]+\.?[0-9]*|\.[0-9]+)
    |(?:(?:[^\W_]|\$){1,80}`){0,9}(?P<name>(?:[^\W\d_]|\$)(?:[^\W_]|\$)*)
    |(?P<sign>\^?:=|=[=!]=|[-+*/^=!<>]=|[-:<|]>|<[<|]|//\.?|[/=]\.(?![0-9])|/[@;:]|@@@?
        |\*[*^]|\+\+|--|&&|;;|.)""",
    re.VERBOSE | re.DOTALL,
)
# Mathematica wraps long integers, and may indent the rest. An indented name is ambiguous.
_CONTINUATION = re.compile(r"\\\\|(?<=[0-9])\\\n[ \t]*(?=[0-9])|(?<!\w)\\\n|\\\n(?![ \t]+\w)")
_COMMENT = re.compile(r"\(\*|\*\)")
_ENDINGS = (*CLOSING.values(), "'", "&", "!", "_", "%", "#", "`", ".", "++", "--", "=.", ";;")


class Token(NamedTuple):
    """``kind`` is name, number, string, sign or newline."""

    kind: str
    text: str
    line: int


Tokens = Sequence[Token]


def unescaped(text: str) -> str:
    r"""Replace named characters such as ``\[Kappa]``. One that has no meaning here is a word."""

    def character(match: re.Match[str]) -> str:
        name = match[1]
        if not name:
            return chr(int(match[2], 16)) if match[2] else match[0]
        capital = name.startswith("Capital")
        letter = greek_letter(name.removeprefix("Capital") if capital else name.lower())
        is_letter = name.startswith(("Script", "Gothic", "DoubleStruck", "Curly", "Formal"))
        return _NAMED.get(name) or letter or (name if is_letter else f" \\{name} ")

    return plain(_ESCAPE.sub(character, text))


def _joined(text: str) -> tuple[str, list[int]]:
    """Join the lines that end in a backslash. Return where the lines of the original start."""
    parts, starts, end, length = [], [], 0, 0
    for match in _CONTINUATION.finditer(text):
        if "\n" in match[0]:
            parts.append(text[end : match.start()])
            end, length = match.end(), length + len(parts[-1])
            starts.append(length)
    text = "".join([*parts, text[end:]])
    return text, sorted([0, *starts, *(match.end() for match in re.finditer("\n", text))])


def _tokens(text: str) -> Iterator[Token]:
    position, (text, starts) = 0, _joined(text)
    while match := _TOKEN.match(text, position):
        kind, end, line = str(match.lastgroup), match.end(), bisect.bisect(starts, position)
        if kind == "comment":
            depth = 1
            while depth:
                if not (mark := _COMMENT.search(text, end)):
                    raise ValueError(f"line {line}: the comment is never closed")
                depth, end = depth + (1 if mark[0] == "(*" else -1), mark.end()
        elif match[0] == '"':
            raise ValueError(f"line {line}: the string is never closed")
        elif kind != "space":
            yield Token(kind, match[kind], line)
        position = end


def statements(text: str) -> Iterator[list[Token]]:
    r"""
    Yield the statements of a script. A line break ends one that is complete.

    EXAMPLES::

        sage: from sage_weaver.readers.wolfram import spelled, statements
        sage: list(map(spelled, statements("a = 1 +\n 2; (* no *) f[\\[Mu];\n x]\n b")))
        ['a = 1 + 2', 'f[μ; x]', 'b']
    """
    current: list[Token] = []
    opened: list[Token] = []
    for token in _tokens(unescaped(text)):
        if token.kind == "newline" or token.text == ";" and not opened:
            is_complete = current and (current[-1].kind != "sign" or current[-1].text in _ENDINGS)
            if current and not opened and (is_complete or token.text == ";"):
                yield current
                current = []
            continue
        if token.text in CLOSING:
            opened.append(token)
        elif token.text in CLOSING.values():
            if not opened:
                raise ValueError(f"line {token.line}: {token.text!r} closes no bracket")
            if CLOSING[(opening := opened.pop()).text] != token.text:
                raise ValueError(
                    f"line {token.line}: {token.text!r} does not close the {opening.text!r} of "
                    f"line {opening.line}"
                )
        current.append(token)
    if opened:
        raise ValueError(f"line {opened[-1].line}: {opened[-1].text!r} is never closed")
    if current:
        yield current


def partners(tokens: Tokens) -> dict[int, int]:
    """Return the place of each bracket's partner."""
    found, opened = {}, []
    for place, token in enumerate(tokens):
        if token.text in CLOSING:
            opened.append(place)
        elif token.text in CLOSING.values():
            found[place] = opened.pop()
            found[found[place]] = place
    return found


def split(tokens: Tokens, *separators: str) -> list[list[Token]]:
    """Cut ``tokens`` at the ``separators`` that are outside all brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.text in CLOSING) - (token.text in CLOSING.values())
        if depth == 0 and token.text in separators:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts if tokens else []


def enclosed(tokens: Tokens, opening: str) -> list[list[Token]] | None:
    """Return the items of ``tokens``, if they are one pair of brackets with what they hold."""
    if tokens and tokens[0].text == opening and partners(tokens)[0] == len(tokens) - 1:
        return split(tokens[1:-1], ",")
    return None


def name_of(tokens: Tokens) -> str | None:
    return tokens[0].text if len(tokens) == 1 and tokens[0].kind == "name" else None


def spelled(tokens: Tokens) -> str:
    """Write the start of a statement for a message."""
    text = " ".join(token.text for token in tokens[:40])
    text = re.sub(r" (?=[\[\])},;'_])|(?<=[\[({]) ", "", text)
    return text if len(text) <= 60 else text[:57] + "..."
