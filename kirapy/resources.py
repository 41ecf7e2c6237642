"""Where the grammars, the FORM procedures and the Mathematica package are installed."""

from pathlib import Path


def resource_folder(name: str) -> Path:
    """Return the folder `grammars`, `form` or `wolfram`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "share" / name
    return installed if installed.is_dir() else package.parent / name
