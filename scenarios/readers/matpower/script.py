"""Interprets the statements of a MATPOWER case file, to find the matrices that it returns."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenarios.readers.matpower.matlab_arithmetic import Array, MatlabParser, Matrix, evaluate
from scenarios.readers.matpower.matlab_text import MatlabError, MatlabStatement, statements


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# MATPOWER's idx_* functions return these constants, in this order.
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
_FUELS = re.compile(r"(\w+)\.genfuel\s*=\s*\{((?:[\s;,]|'[^']*')*)\}")
_WORD = re.compile(r"\w*")
VERSION_1_FIELDS = ("baseMVA", "bus", "gen", "branch", "gencost")
BLOCK_STARTS = ("if", "for", "while", "switch", "try")
BLOCK_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch")
HARMLESS = ("clc", "disp", "fprintf", "warning", "format", "close", "more", "tic", "toc")


class ParsedCase(NamedTuple):
    """The fields, the format version and the extensions that a case file sets."""

    fields: dict[str, Matrix | MatlabError]
    """The fields by name. One that cannot be evaluated holds its error, as it may not be needed."""
    version: str | None
    toggles: dict[str, bool]
    """The extensions, such as `dcline`, that the file turns on or off."""
    fuels: list[str]
    """The entries of `mpc.genfuel`, in the order of the generators."""


def read_case(source: str) -> ParsedCase:
    """Interpret the text of a case file. Raise `MatlabError` for code that cannot be followed."""
    script = _Script(statements(source))
    with np.errstate(all="ignore"):
        script.run()
    prefix, found = f"{script.output}.", script.variables.items()
    fields = {name.removeprefix(prefix): value for name, value in found if name.startswith(prefix)}
    # A case in version 1 of the format returns separate matrices instead of a struct.
    fields = fields or {name: value for name, value in found if name in VERSION_1_FIELDS}
    fuels = (
        [] if "genfuel" in fields else script.fuels
    )  # Code that cannot be followed changes them.
    return ParsedCase(fields, script.version, script.toggles, fuels)


class _Script:
    """An interpreter for the small part of MATLAB that case files use."""

    def __init__(self, source: Iterator[MatlabStatement]) -> None:
        self.source = source
        self.variables: dict[str, Matrix | MatlabError] = {}
        self.output = "mpc"
        self.open_blocks = 0
        self.version: str | None = None
        self.toggles: dict[str, bool] = {}
        self.fuels: list[str] = []

    def run(self) -> None:
        """Execute the statements up to the end of the file's first function."""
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
        """Give a variable's value, or None. Raise its error if it could not be evaluated."""
        value = self.variables.get(name)
        if isinstance(value, MatlabError):
            raise value
        return None if value is None else value.values

    def value_of(self, text: str, line: int) -> Matrix:
        """Evaluate the expression `text` with the variables that are set so far."""
        try:
            return evaluate(text, line, self.lookup)
        except RecursionError:
            raise MatlabError("the brackets are nested too deeply", line) from None

    def branch(self, statement: MatlabStatement) -> None:
        """Move to the first statement of the branch that is taken."""
        self.open_blocks += 1
        while (word := _first_word(statement)) in ("if", "elseif"):
            condition = self.value_of(statement.text.removeprefix(word), statement.line).values
            if condition.size and condition.all():
                return
            statement = self.skip(statement, stops=("else", "elseif"))

    def skip(self, start: MatlabStatement, stops: tuple[str, ...]) -> MatlabStatement:
        """Skip to the block's end, or to a keyword in `stops`, and give that statement."""
        depth = 0
        for statement in self.source:
            word = _first_word(statement)
            if depth == 0 and word in (*stops, *BLOCK_ENDS):
                self.open_blocks -= word in BLOCK_ENDS
                return statement
            depth += (word in BLOCK_STARTS) - (word in BLOCK_ENDS)
        raise MatlabError("this block has no end", start.line)

    def execute(self, statement: MatlabStatement) -> None:
        """Execute a statement that is not control flow, or refuse it if it is not understood."""
        line, text = statement
        call, assignment = _INDEX_CALL.fullmatch(text), _ASSIGNMENT.fullmatch(text)
        clears = _first_word(statement) in ("clear", "clearvars") and not assignment
        if text == "define_constants":
            self.define(COLUMNS, line)
        elif clears and not self.variables:
            pass
        elif (toggle := _TOGGLE.fullmatch(text)) and toggle[1] == self.output:
            self.toggles[toggle[2]] = toggle[3].lower() == "on"
        elif assignment and assignment[1] == f"{self.output}.version":
            self.version = assignment[3].strip("'")
        elif (fuels := _FUELS.fullmatch(text)) and fuels[1] == self.output:
            self.fuels = re.findall(r"'(.*?)'", fuels[2])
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
        """Set a scalar variable for each of MATPOWER's named constants in `numbers`."""
        for name, number in numbers.items():
            self.variables[name] = Matrix(np.array([[float(number)]]), [line])

    def assign(self, name: str, subscripts: str | None, text: str, line: int) -> None:
        """Assign the value of `text` to a variable, or to the part that `subscripts` selects."""
        value = self.value_of(text, line)
        if not subscripts:
            self.variables[name] = Matrix(value.values.copy(), value.lines)
            return
        parser = MatlabParser(subscripts, line, self.lookup)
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


def _first_word(statement: MatlabStatement) -> str:
    return _WORD.findall(statement.text[:40])[0]
