"""Follows the statements of a MATPOWER case file to the matrices that it would return."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenarios.readers.matpower.matlab_arithmetic import Array, Matrix, Parser, evaluate
from scenarios.readers.matpower.matlab_text import MatlabError, Statement, statements


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What MATPOWER's idx_* functions return, in the order in which they return it.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
COLUMNS = {name: number for names in INDEX_FUNCTIONS.values() for name, number in names.items()}

_ASSIGNMENT = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)\s*([({][^=]*)?=(?!=)\s*(.*)", re.DOTALL)
_INDEX_CALL = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?")
_OUTPUT = re.compile(r"function\s*\[?\s*(\w+)\s*\]?\s*=")
_TOGGLE = re.compile(r"(\w+)\s*=\s*toggle_(\w+)\(\s*\1\s*,\s*'((?i:on|off))'\s*\)")
_WORD = re.compile(r"\w*")
BLOCK_STARTS = ("if", "for", "while", "switch", "try")
BLOCK_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch")
HARMLESS = ("clc", "disp", "fprintf", "warning", "format", "close", "more", "tic", "toc")


class Case(NamedTuple):
    fields: dict[str, Matrix | MatlabError]
    """One that cannot be evaluated holds the reason, as few are needed."""
    version: str | None
    toggles: dict[str, bool]
    """The extensions, such as `dcline`, that the file turns on or off."""


def read_case(source: str) -> Case:
    script = _Script(statements(source))
    with np.errstate(all="ignore"):
        script.run()
    prefix = f"{script.output}."
    fields = {
        name.removeprefix(prefix): value
        for name, value in script.variables.items()
        if name.startswith(prefix)
    }
    # Version 1 returns its matrices one by one.
    fields = fields or {
        name: value for name, value in script.variables.items() if name in script.returned
    }
    return Case(fields, script.version, script.toggles)


class _Script:
    def __init__(self, source: Iterator[Statement]) -> None:
        self.source = source
        self.variables: dict[str, Matrix | MatlabError] = {}
        self.output = "mpc"
        self.returned = ["baseMVA", "bus", "gen", "branch", "gencost"]
        self.open_blocks = 0
        self.version: str | None = None
        self.toggles: dict[str, bool] = {}

    def run(self) -> None:
        for count, statement in enumerate(self.source):
            word = _first_word(statement)
            if word == "function" and count == 0:
                if output := _OUTPUT.match(statement.text):
                    self.output = output[1]
            elif word in ("function", "return", "endfunction"):
                return
            elif word in BLOCK_ENDS:
                if not self.open_blocks:
                    return
                self.open_blocks -= 1
            elif word == "if":
                self.branch(statement)
            elif word in ("else", "elseif"):
                self.skip(statement, stops=())
            elif not (word in HARMLESS and not _ASSIGNMENT.match(statement.text)):
                self.execute(statement)

    def lookup(self, name: str) -> Array | None:
        value = self.variables.get(name)
        if isinstance(value, MatlabError):
            raise value
        return None if value is None else value.values

    def value_of(self, text: str, line: int) -> Matrix:
        try:
            return evaluate(text, line, self.lookup)
        except RecursionError:
            raise MatlabError("the brackets are nested too deeply", line) from None

    def branch(self, statement: Statement) -> None:
        """Move to the first statement of the branch that is taken."""
        self.open_blocks += 1
        while (word := _first_word(statement)) in ("if", "elseif"):
            condition = self.value_of(statement.text.removeprefix(word), statement.line).values
            if condition.size and condition.all():
                return
            statement = self.skip(statement, stops=("else", "elseif"))

    def skip(self, start: Statement, stops: tuple[str, ...]) -> Statement:
        depth = 0
        for statement in self.source:
            word = _first_word(statement)
            if depth == 0 and word in (*stops, *BLOCK_ENDS):
                self.open_blocks -= word in BLOCK_ENDS
                return statement
            depth += (word in BLOCK_STARTS) - (word in BLOCK_ENDS)
        raise MatlabError("this block has no end", start.line)

    def execute(self, statement: Statement) -> None:
        line, text = statement
        call, assignment = _INDEX_CALL.fullmatch(text), _ASSIGNMENT.fullmatch(text)
        if text == "define_constants":
            self.define(COLUMNS, line)
        elif _first_word(statement) in ("clear", "clearvars") and not (
            assignment or self.variables
        ):
            pass
        elif (toggle := _TOGGLE.fullmatch(text)) and toggle[1] == self.output:
            self.toggles[toggle[2]] = toggle[3].lower() == "on"
        elif assignment and assignment[1] == f"{self.output}.version":
            self.version = assignment[3].strip("'")
        elif call and call[2] in INDEX_FUNCTIONS:
            names = call[1].replace(",", " ").split()
            self.define(dict(zip(names, INDEX_FUNCTIONS[call[2]].values(), strict=False)), line)
        elif assignment and assignment[1] != self.output:
            name, subscripts, value = assignment.groups()
            try:
                self.assign(name, subscripts, value, line)
            except MatlabError as error:
                self.variables[name] = error
        elif assignment and assignment[3].startswith("["):
            raise MatlabError(f"this returns the matrix {self.output}, so it is not a case", line)
        elif not re.fullmatch(rf"{self.output}\s*=\s*struct(\(\))?", text) or self.variables:
            raise MatlabError(
                f'cannot evaluate "{" ".join(text.split())[:60]}", which may change the case. '
                "Load the case in MATPOWER and write it out with savecase",
                line,
            )

    def define(self, numbers: dict[str, int], line: int) -> None:
        for name, number in numbers.items():
            self.variables[name] = Matrix(np.array([[float(number)]]), [line])

    def assign(self, name: str, subscripts: str | None, text: str, line: int) -> None:
        value = self.value_of(text, line)
        if not subscripts:
            self.variables[name] = Matrix(value.values.copy(), value.lines)
            return
        parser = Parser(subscripts, line, self.lookup)
        target = self.lookup(name)
        if target is None:
            raise parser.refusal(f"a part of {name} before it is defined")
        chosen = parser.subscripts(target)
        parser.expect("")
        shape = target[chosen].shape
        if value.values.size == 1:
            target[chosen] = value.values.item()
        elif value.values.squeeze().shape == target[chosen].squeeze().shape:
            target[chosen] = value.values.reshape(shape)
        else:
            raise parser.refusal(f"a change to the size of {name}")


def _first_word(statement: Statement) -> str:
    return _WORD.findall(statement.text[:40])[0]
