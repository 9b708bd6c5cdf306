"""Cuts MATLAB source into statements, without its comments and continuations."""

import re
from collections.abc import Iterator
from typing import NamedTuple

CONTINUED = "\v"
"""Replaces `...` and its line break. It parses as a space, but counts as a line."""

_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOISE = re.compile(rf"""(?=['"%#.])(?:({_STRING})|[%#][^\n]*|(\.\.\.[^\n]*\n?))""")
_WORDS = re.compile(r"[\w /-]+")
_ELSE = re.compile(r"\A(else)\s+")
_BRACKET = re.compile(r"[\[\](){}]")
_BRACKET_OR_END = re.compile(r"[\[\](){};,\n]")


class MatlabError(ValueError):
    """MATLAB code that cannot be evaluated, with the number of its line."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class MatlabStatement(NamedTuple):
    """The text of one statement, and the line on which it starts."""

    line: int
    text: str


def count_lines(text: str) -> int:
    """Count the line breaks in `text`, including those of continued lines."""
    return text.count("\n") + text.count(CONTINUED)


def statements(source: str) -> Iterator[MatlabStatement]:
    """Yield each statement of `source`. A string is emptied unless it is plain words."""
    text = _NOISE.sub(_replace_noise, _without_block_comments(source)) + "\n"
    line, start, position, depth = 1, 0, 0, 0
    while mark := (_BRACKET if depth else _BRACKET_OR_END).search(text, position):
        position = mark.end()
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth -= 1
            if depth < 0:
                line += count_lines(text[start:position])
                raise MatlabError(f'"{mark[0]}" closes nothing. Check the brackets', line)
        else:
            # `else` needs no separator from the statement that follows it.
            for part in _ELSE.split(text[start : mark.start()].strip()):
                if part:
                    yield MatlabStatement(line, part)
            line += count_lines(text[start:position])
            start = position
    if depth:
        raise MatlabError("a bracket opened here is never closed. Close it", line)


def _replace_noise(match: re.Match[str]) -> str:
    if match[1]:
        return f"'{match[1][1:-1]}'" if _WORDS.fullmatch(match[1][1:-1]) else "''"
    return CONTINUED if match[2] else ""


def _without_block_comments(source: str) -> str:
    lines, depth = re.split(r"\r\n?|\n", source.replace(CONTINUED, " ")), 0
    for index, line in enumerate(lines):
        mark = line.strip()
        depth += mark in ("%{", "#{")
        if depth:
            lines[index] = "%"
            depth -= mark in ("%}", "#}")
    return "\n".join(lines)
