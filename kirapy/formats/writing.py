"""The formats that a table can be written in."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from kirapy.algebra.combination import Integral
from kirapy.errors import InputError
from kirapy.formats.files import FilePath, write_file
from kirapy.formats.kira import kira_lines
from kirapy.formats.printing import Repeated, Reported, Rules
from kirapy.formats.wolfram import wolfram_lines
from kirapy.reporting import SILENCE, Progress

FORMATS = ("mathematica", "form", "fill", "kira", "reduze", "reduze-form", "reduze-mma", "maple", "reduze-maple")
_EXTENSIONS = {".m": "mathematica", ".wl": "mathematica", ".kira": "kira", ".red": "reduze", ".mpl": "maple"}
_EXTENSIONS |= dict.fromkeys([".inc", ".frm", ".h", ".hh"], "form")
_ALIASES = {"wolfram": "mathematica", "math": "mathematica", "mma": "mathematica", "reduze-mathematica": "reduze-mma"}


def format_of(path: FilePath | None, format: str | None = None) -> str:
    """Return the format that is named, or else the one of the file's extension. Standard output gets Mathematica."""
    if format is not None:
        name = _ALIASES.get(format.lower()) or _EXTENSIONS.get(f".{format.lstrip('.')}") or format.lower()
        if name not in FORMATS:
            raise InputError(f"there is no format {format!r}", f"Choose one of {', '.join(FORMATS)}.")
        return name
    if path is None or os.fspath(path) in ("-", "/dev/stdout"):
        return "mathematica"
    suffix = os.path.splitext(os.fspath(path).removesuffix(".gz"))[1].lower()
    if suffix not in _EXTENSIONS:
        remedy = f"Use .m, .inc or .kira, or name the format (--to): {', '.join(FORMATS)}."
        raise InputError("the extension does not tell the format", remedy, os.fspath(path))
    return _EXTENSIONS[suffix]


def holds_equations(path: FilePath | None, format: str | None, form_style: str) -> bool:
    """Whether the format equates the sides of a rule, and does not just replace one by the other once."""
    format = format_of(path, format)
    return format in ("kira", "reduze", "fill") or (format == "form" and form_style == "table")


def write_rules(
    rules: Rules,
    masters: Iterable[Integral],
    path: FilePath | None,
    format: str | None,
    form_style: str,
    progress: Progress = SILENCE,
) -> list[str]:
    """Write to a file, or to standard output for None or `-`, and return what the user should be told."""
    format = format_of(path, format)
    if format not in ("form", "fill"):
        write_lines(path, _lines(Reported(rules, progress, "Writing the rules"), format))
        return []
    from kirapy.formats.form.rules import FILL, FormWriter, write_declarations

    advice = []
    if (format == "fill" or form_style == "table") and any(isinstance(key, Repeated) for key in rules):
        advice.append("A FORM table has one entry for each integral, so only its first rule was written.")
        rules = {key: value for key, value in rules.items() if not isinstance(key, Repeated)}
    style = FILL if format == "fill" else form_style
    writer = FormWriter(rules, style=style, masters=masters, identities=True, progress=progress)
    write_lines(path, writer.lines())
    if path is not None:
        write_declarations(path, writer.declarations())
    return advice + writer.advice


def write_lines(path: FilePath | None, lines: Iterable[str]) -> None:
    """Write to a file, or to standard output for None or `-`."""
    if path is None or os.fspath(path) == "-":
        sys.stdout.writelines(lines)
    else:
        write_file(path, lines)


def _lines(rules: Rules, format: str) -> Iterable[str]:
    if format in ("mathematica", "kira"):
        return kira_lines(rules) if format == "kira" else wolfram_lines(rules)
    from kirapy.formats import maple, reduze

    if format.endswith("maple"):
        return maple.maple_lines(rules, maple.maple_integral if format == "maple" else maple.reduze_maple_integral)
    writers = {
        "reduze": reduze.native_lines,
        "reduze-form": reduze.reduze_form_lines,
        "reduze-mma": reduze.reduze_wolfram_lines,
    }
    return writers[format](rules)
