"""Varian's parameter file, procpar."""

import re
from pathlib import Path

from nmrcore._errors import InputError
from nmrcore._readers.parameters import Parameters
from nmrcore._text import read_text

_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"|(\S+)', re.DOTALL)
_HEADING = re.compile(
    r"^[ \t]*([A-Za-z_$][\w$#]*)((?:[ \t]+[-+.\w]+){10})?[ \t]*\n\s*(\d{1,9})(?=\s)", re.MULTILINE
)


def read_procpar(path: Path) -> Parameters:
    """The parameters that are switched on.

    An entry is a name with ten attributes (which edited files may lack), a count with as many values, and
    a count of permitted values. Strings may span lines.
    """
    text, values, position = read_text(path), {}, 0
    while heading := _HEADING.search(text, position):
        words: list[str] = []
        position = heading.end()
        while len(words) < int(heading[3]) and (token := _TOKEN.search(text, position)):
            words.append(token[2] or token[1])
            position = token.end()
        if not text[position : position + 64].strip():
            break  # The file may have been cut within this value.
        is_active = heading[2] is None or heading[2].split()[8] != "0"
        if is_active:
            values[heading[1]] = words
    if not values:
        raise InputError(f"{path}: it holds no Varian parameters; the file is empty or garbled")
    return Parameters(path, values)
