"""Where the grammars, the FORM procedures and the Mathematica package are installed."""

import os


def resource_folder(name: str) -> str:
    """Return the folder `grammars`, `form` or `wolfram`: inside an installed package, or beside it in a checkout."""
    package = os.path.dirname(os.path.realpath(__file__))
    installed = os.path.join(package, "share", name)
    return installed if os.path.isdir(installed) else os.path.join(os.path.dirname(package), name)
