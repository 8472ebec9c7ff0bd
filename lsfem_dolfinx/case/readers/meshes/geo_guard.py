"""Vetting a `.geo` script, so that all it can do is describe a geometry and its mesh."""

from __future__ import annotations

import re

from lsfem_dolfinx.errors import InputError

REFUSED_WORDS = {
    "runs a program": "System SystemCall NonBlockingSystemCall OnelabRun OnelabAction "
    "SendToServer ExternalProcess CommandLine",
    "starts a plugin, and those can write files": "Plugin",
    "reads another file": "Include Merge MergeWithBoundingBox ShapeFromFile ListFromFile "
    "FileExists",
    "writes or deletes files": "Save CreateDir DeleteFile RenameFile SaveOptions SaveSession "
    "AutomaticMeshSizeField p4estFileToLoad",
    "reads the environment or the keyboard": "GetEnv GetValue GetStringValue",
    "turns text into a command": "StringToName S2N",
    "stops gmsh": "Exit Sleep",
}
# A digit ends a number, so a word can begin right after one.
START, END = r"(?<![A-Za-z_])", r"(?![A-Za-z0-9_])"
REFUSED = [
    *((f"{START}(?:{'|'.join(words.split())}){END}", why) for why, words in REFUSED_WORDS.items()),
    (rf"{START}Print{END}(?!\s*\.)", "writes or deletes files"),
    (rf"{START}Solver\s*[.\[]", "runs a program"),
    (r"\.\s*\w*File[Nn]ame", "names another file"),
]
FLOW_CONTROL = re.compile(rf"{START}(?:If|ElseIf|Else|For|Macro|Function){END}")
# As gmsh reads them: strings have no escapes and may span lines; comments do not nest.
STRING = r""""[^"]*"|'[^']*'"""
STRING_OR_COMMENT = re.compile(rf"""({STRING})|//[^\n]*|/\*.*?\*/|(["']|/\*)""", re.DOTALL)
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")
# gmsh ends a string at 1023 bytes, and reads the rest as commands.
STRING_BYTES = 1000


def vet(script: str) -> str:
    """The script without its comments, which is what gmsh must be given. Raises InputError."""
    if match := CONTROL_CHARACTER.search(script):
        raise InputError(f"line {_line(match)}: a control character; this is not a text file")
    text = STRING_OR_COMMENT.sub(_without_comment, script)
    code = re.sub(STRING, lambda match: _blank(match[0]), text)
    _refuse_words(code, "")
    _refuse_redirection(code)
    if FLOW_CONTROL.search(code):
        # When gmsh skips a branch it can lose track of quotes, and go on inside a string.
        note = "; beside If, For or Macro, it is refused inside a string too"
        _refuse_words(text, note)
        for match in re.finditer(STRING, text):
            if "Printf" in match[0]:
                raise _refusal(_line(match), "Printf", "can write files" + note)
    # gmsh looks at the first line to tell what kind of file it has.
    return f"/* script */ {text}\n\n"


def _without_comment(match: re.Match[str]) -> str:
    string, unclosed = match.groups()
    if unclosed:
        raise InputError(f"line {_line(match)}: this {unclosed} is never closed")
    if string is None:
        return " " + "\n" * match[0].count("\n")
    if len(string.encode()) > STRING_BYTES:
        raise InputError(f"line {_line(match)}: a string of more than {STRING_BYTES} bytes")
    # gmsh hands format strings to C's printf, where %n writes to memory.
    if re.search(r"%[-+#0-9.$*hlLqjzt]*n", string):
        raise _refusal(_line(match), "%n", "is not a number format")
    return string


def _refuse_words(text: str, note: str) -> None:
    for pattern, why in REFUSED:
        if match := re.search(pattern, text):
            raise _refusal(_line(match), match[0].strip(".[ \t\n"), why + note)


def _refuse_redirection(code: str) -> None:
    """Refuse `Printf(...) > "file"`. Nothing else takes a `>` outside the call's parentheses."""
    depth = None
    for match in re.finditer(rf"{START}Printf{END}|[();>]", code):
        token = match[0]
        if token == "Printf":
            depth = 0
        elif depth is None or token == ";":
            depth = None
        elif token != ">":
            depth += 1 if token == "(" else -1
        elif depth <= 0:
            raise _refusal(_line(match), "Printf(...) >", "writes a file")


def _refusal(line: int, word: str, why: str) -> InputError:
    return InputError(
        f"line {line}: `{word}` {why}. A .geo may only describe a geometry: remove it, or, "
        "if you trust the script, run gmsh on it yourself and name the .msh here"
    )


def _blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1
