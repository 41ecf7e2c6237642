"""Time FORM as it applies N rules to N integrals, in each style.

python benchmarks/form_tables.py [N] [--styles table kira rat] [--form EXECUTABLE]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import islice, product
from pathlib import Path

from kirapy import Integral, RationalFunction, Table

PROGRAM = """\
#-
Off statistics;
#include rules.declarations.h
Local F =
{amplitude};
#include rules.inc
.sort
Drop F;
Local Left = F;
id K(1,1,1,1,0) = 0;
id K(0,1,1,0,1) = 0;
Print;
.end
"""


def table_of(count):
    """Return rules of two masters each, with coefficients that all differ."""
    d, s = map(RationalFunction.symbol, "ds")
    first, second = Integral("K", (1, 1, 1, 1, 0)), Integral("K", (0, 1, 1, 0, 1))
    integrals = (Integral("K", indices) for indices in islice(product(range(2, 12), repeat=5), count))
    return Table(
        {
            integral: first * (d - n) * (d - 3) / (s**2 * (d - 4)) + second * (n * d + 1) / (s**3 * (d - 6))
            for n, integral in enumerate(integrals, 10)
        }
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=10_000)
    parser.add_argument("--styles", nargs="+", default=["table", "kira"])
    parser.add_argument("--form", default=Path(sys.executable).with_name("form"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    table = table_of(arguments.count)
    amplitude = "\n".join(f" + K({','.join(map(str, integral.indices))})" for integral in table)
    print(f"{'style':8}{'rules':>8}{'write, CPU s':>14}{'FORM, CPU s':>14}")
    for style in arguments.styles:
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            table.write(Path(folder, "rules.inc"), form_style=style)
            writing = time.process_time() - start
            Path(folder, "program.frm").write_text(PROGRAM.format(amplitude=amplitude))
            before = sum(os.times()[2:4])
            done = subprocess.run([arguments.form, "-q", "program.frm"], cwd=folder, capture_output=True, text=True)
            if done.returncode or "Left = 0;" not in done.stdout:
                sys.exit(f"FORM has not reduced every integral:\n{done.stdout[-1000:]}")
            print(f"{style:8}{len(table):8}{writing:14.2f}{sum(os.times()[2:4]) - before:14.2f}")


if __name__ == "__main__":
    main()
