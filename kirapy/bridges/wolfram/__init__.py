"""What wolfram/Kirapy.wl calls: it leaves request.m in a folder, has `serve` run, and reads reply.m.

The request has {function, directory, {other arguments}, {options}, "known options"} on its first line, and then
the first argument, which can be large.
The reply is {result, notes, error}, with no error as "".
"""

from __future__ import annotations

import traceback
from pathlib import Path
from typing import Any

from kirapy.errors import KirapyError
from kirapy.solver.problem import Progress


class Notes(Progress):
    """Keeps the notes for the reply, since nobody sees this process's output."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def note(self, text: str) -> None:
        self.texts.append(text)


def serve(folder: str) -> None:
    """Answer the request in `folder`. Every failure becomes a reply, so that it reaches the caller."""
    from wolframclient.language import wlexpr
    from wolframclient.serializers import export

    from kirapy.algebra.names import wolfram_string
    from kirapy.bridges.wolfram.commands import answer
    from kirapy.formats.files import read_text, write_file

    notes, error = Notes(), ""
    result: Any = None
    try:
        result = answer(read_text(Path(folder, "request.m")), notes)
    except (KirapyError, OSError) as failure:
        error = str(failure)
    except Exception:
        error = f"kirapy has failed unexpectedly:\n{traceback.format_exc()}"
    # wolframclient cannot write strings beyond Latin-1.
    texts = (wlexpr(wolfram_string(text)) for text in ("\n".join(notes.texts), error))
    write_file(Path(folder, "reply.m"), export([result, *texts], target_format="wl"))
