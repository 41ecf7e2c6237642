"""The executable, as a process of its own."""

import subprocess
import sys

import pytest
from benchmark_jobs import JOBS

from kirapy.cli.main import main

BOX = JOBS / "box"
REDUCE = ["reduce", str(BOX / "list"), "--config", str(BOX / "config")]


def executable(arguments, before="pass"):
    code = f"import sys; from kirapy.cli import process; {before}; sys.exit(process.run())"
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("before", ["pass", "sys.modules['yaml._yaml'] = None"], ids=["libyaml", "pure-python-yaml"])
def test_it_prints_what_main_prints(before, capsys):
    assert main(REDUCE) == 0
    done = executable(REDUCE, before)
    assert (done.returncode, done.stdout, done.stderr) == (0, capsys.readouterr().out, "")


def test_a_crash_is_no_success():
    done = executable([], "process.main = lambda: 1 / 0")
    assert done.returncode == 1 and done.stderr.endswith("ZeroDivisionError: division by zero\n")


def test_a_small_reduction_loads_no_library_that_it_does_not_use():
    main(REDUCE)  # so that the grammar's tables exist
    listing = "old = process.main; process.main = lambda: old() or print(*sys.modules) or 0"
    done = executable(REDUCE, listing)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "flint" in loaded
    assert not loaded & {"numpy", "lark", "rich", "sympy", "wolframclient", "distributed", "sqlite3", "subprocess"}
    assert not loaded & {"concurrent.futures", "hashlib", "json", "logging"}
    assert not loaded & {"kirapy.store", "kirapy.amplitudes", "kirapy.reduction.series", "kirapy.solver.reconstruct"}


def test_a_closed_standard_output_is_no_obstacle_to_writing_a_file(tmp_path):
    done = executable([*REDUCE, "-o", str(tmp_path / "rules.m")], "sys.stdout = None")
    assert (done.returncode, done.stderr, (tmp_path / "rules.m").read_text().count("->")) == (0, "", 3)
