"""Print the folder of the FORM procedures or of the Mathematica package.

form -p "$(kirapy path form)" program.frm
Get["FOLDER/Kirapy.wl"]
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from kirapy.resources import resource_folder


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("language", choices=("form", "wolfram"))


def run(arguments: Namespace) -> int:
    print(resource_folder(arguments.language))
    return 0
