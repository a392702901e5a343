"""Finds the lines that write to no object, after which the heap need not be read again."""

from __future__ import annotations

import dis
from types import CodeType

# Any of these may still call Python code, but the tracer hears of that. Subscripts are not here: see defaultdict.
_READING = (
    *("LOAD_", "STORE_FAST", "POP_JUMP", "JUMP", "RETURN_", "COMPARE_OP", "IS_OP", "UNARY_", "TO_BOOL", "NOP"),
    *("POP_TOP", "PUSH_NULL", "RESUME", "COPY", "SWAP", "ROT_", "DUP_TOP", "EXTENDED_ARG", "NOT_TAKEN"),
    *("BINARY_ADD", "BINARY_SUBTRACT", "BINARY_MULTIPLY"),
)


def quiet_lines(code: CodeType) -> frozenset[int]:
    starts = dict(dis.findlinestarts(code))
    lines, loud, line = set(), set(), code.co_firstlineno
    for instruction in dis.get_instructions(code):
        line = starts.get(instruction.offset) or line
        lines.add(line)
        is_arithmetic = instruction.opname == "BINARY_OP" and instruction.argrepr in ("+", "-", "*", "/", "//", "%")
        if not is_arithmetic and not instruction.opname.startswith(_READING):
            loud.add(line)
    return frozenset(lines - loud)
