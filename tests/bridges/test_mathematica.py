"""The real Kirapy.wl in Mathics3, through both transports to the real reducer."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from mathics_kernel import python_session, run_mathics
from small_families import rational

from kirapy import Integral, __version__, parse_wolfram
from kirapy.resources import resource_folder

PACKAGE = Path(resource_folder("wolfram"))
EXAMPLE = Path(__file__).parents[2] / "examples" / "vacuum-polarization" / "polarization.wl"
LAYOUTS = {
    "environment": ("lib/python3.12/site-packages/kirapy/share/wolfram", "bin/python3.12"),
    "checkout": ("wolfram", ".venv/bin/python3"),
    "windows": ("Lib/site-packages/kirapy/share/wolfram", "Scripts/python.exe"),
}

SCRIPT = """
Get["{example}"];
Clear[kk, kp];
Print["python: ", $KirapyPython];
Scan[Print["found: ", Kirapy`Private`findPython[#]] &, {{{packages}}}];
massless = KirapyFamily[B, {{k}}, {{k^2, (k + p)^2}}, {{p^2 -> s}}];
SetEnvironment["LD_LIBRARY_PATH" -> $InstallationDirectory <> "/SystemFiles/Libraries:/opt/modules/lib"];
Block[{{$KirapyPython = "{folder}/watched"}}, Print["bubble: ", ToString[KirapyReduce[B[2, 1], massless], InputForm]]];
Block[{{$KirapyPython = "{folder}/broken"}}, Print["broken: ", Head[KirapyMasters[massless]]]];
session = "{endpoint}";
KirapyMasters[KirapyFamily[K, {{k, l}}, {{k^2, l^2, (k + p)^2, (l + p)^2}}, {{p^2 -> s}}], "Session" -> session];
Get["{checks}"];
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mathics")
    for name, (package, python) in LAYOUTS.items():
        (folder / name / package).mkdir(parents=True)
        (folder / name / python).parent.mkdir(parents=True)
        (folder / name / python).touch()
        (folder / name / python).with_name("kirapy").touch()
    scripts = {
        "watched": f'echo "$LD_LIBRARY_PATH" > {folder}/libraries\nexec {shlex.quote(sys.executable)} "$@"',
        "broken": "echo 'No module named kirapy' >&2\nexit 1",
    }
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def output(folder):
    """Mathics3 starts slowly, so it runs once."""
    packages = ", ".join(f'"{folder / name / package}/Kirapy.wl"' for name, (package, _) in LAYOUTS.items())
    with python_session() as endpoint:
        paths = {"example": EXAMPLE, "checks": PACKAGE / "tests.wl", "folder": folder}
        return run_mathics(SCRIPT.format(packages=packages, endpoint=endpoint, **paths), folder)


def after(output, label):
    return re.findall(rf"^{label} (.*)$", output, re.MULTILINE)


def test_the_checks_that_wolframscript_can_run_too(output):
    assert after(output, "FAILED") == [], output
    assert output.endswith("\n0 failed\n"), output
    assert {"rules", "session", "mass m[1]", 'mass SMP["m_t"]', "missing masters file"} <= set(after(output, "ok"))


def test_the_example(output):
    trace = Integral("B", (1, 1)) * rational("8*m^2 + 2*(d-2)*s") + Integral("B", (1, 0)) * rational("4*(2-d)")
    assert list(map(parse_wolfram, after(output, "trace ="))) == [trace]
    assert after(output, "longitudinal =") == ["0"]


def test_the_package_finds_its_python(output, folder):
    assert Path(after(output, "python:")[0]).parent == Path(sys.executable).parent
    assert after(output, "found:") == [str(folder / name / python) for name, (_, python) in LAYOUTS.items()]


def test_mathematicas_native_libraries_stay_out_of_the_reducer(output, folder):
    assert list(map(parse_wolfram, after(output, "bubble:"))) == [Integral("B", (1, 1)) * rational("(3-d)/s")]
    assert (folder / "libraries").read_text() == "/opt/modules/lib\n"


def test_pythons_own_complaint_is_shown(output):
    assert after(output, "broken:") == ["Failure"]
    assert re.search(r"KirapyMasters::fail: kirapy did not answer.*\s+No module named kirapy", output)


def test_a_fifth_propagator_is_offered(output):
    assert "KirapyMasters::note: K is completed with the numerator D5 = k*l" in output


def test_the_paclet_has_the_packages_version():
    assert f'"Version" -> "{__version__}"' in (PACKAGE / "PacletInfo.wl").read_text()
