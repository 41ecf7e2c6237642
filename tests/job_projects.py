"""Small Kira projects on disk, and running their jobs as the command line does."""

import contextlib
import io
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from small_families import KINEMATICS_YAML, rational, write_config

from kirapy import Integral, LinearCombination, read_table
from kirapy.cli.main import main

EXAMPLES = Path(__file__).parent.parent / "examples"


@dataclass
class Outcome:
    status: int
    out: str
    err: str


class Project:
    def __init__(self, path):
        self.path = path
        path.mkdir(parents=True, exist_ok=True)

    def __truediv__(self, name):
        return self.path / name

    def copy(self, source, *left_out):
        """Copy another project's files, as files that can be written."""
        for file in source.rglob("*"):
            relative = file.relative_to(source)
            if file.is_file() and relative.parts[0] not in left_out:
                (self / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, self / relative)
        return self

    def define(self, kinematics=KINEMATICS_YAML, loops="k", keys="", **families):
        """Write a config whose families are lists of inverse propagators."""
        text = "integralfamilies:\n"
        for name, lines in families.items():
            propagators = ", ".join(f'["{line}", 0]' for line in lines)
            text += f"  - {{name: {name}, loop_momenta: [{loops}], propagators: [{propagators}], {keys}}}\n"
        write_config(self.path, text, kinematics)
        return self

    def write(self, name, content):
        (self / name).parent.mkdir(parents=True, exist_ok=True)
        (self / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def attempt(self, *words):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.chdir(self.path), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            return Outcome(main(list(words)), out.getvalue(), err.getvalue())

    def run(self, *words):
        outcome = self.attempt(*words)
        assert outcome.status == 0, outcome.err
        return outcome

    def job(self, text, *flags, name="jobs.yaml"):
        self.write(name, text)
        return self.run(*flags, name)

    def refusal(self, text, *flags):
        """Return the message for a bad job, which must have left no results."""
        self.write("jobs.yaml", text)
        before = self.files()
        outcome = self.attempt(*flags, "jobs.yaml")
        assert outcome.status == 2, outcome
        assert self.files() - before <= {"kira.log"}
        return outcome.err

    def files(self):
        return {file.relative_to(self.path).as_posix() for file in self.path.rglob("*") if file.is_file()}

    def text(self, name):
        return (self / name).read_text()

    def rules(self, name):
        return dict(read_table(self / name))

    def masters(self, family, name="masters"):
        return first_words(self / f"results/{family}/{name}")


def first_words(path):
    return [line.split()[0] for line in path.read_text().splitlines() if line.strip()]


def integral(text):
    name, indices = re.fullmatch(r"(\w+)\[(.*)\]", text).groups()
    return Integral(name, tuple(map(int, indices.split(","))))


def combination(terms):
    return LinearCombination({integral(name): rational(value) for name, value in terms.items()})


def kira_job(keys="", exports="[{kira2math: {target: [[B, list]]}}]", seeds="{r: 3, s: 1}", selected="[B, list]"):
    """Return a job file that reduces a list and exports it."""
    selection = f"select_integrals: {{select_mandatory_list: [{selected}]}}, " if selected else ""
    others = f", {exports[1:-1]}" if exports else ""
    return f"jobs: [{{reduce_sectors: {{reduce: [{seeds}], {selection}{keys}}}}}{others}]\n"


BUBBLE = ["k^2-m2", "(k+p)^2-m2"]
TADPOLE = {"B[1,0]": "(d-2)/(2*m2)"}
# B(2,1) of the equal-mass bubble, from ∂/∂m² of its Feynman-parameter integral.
DOTTED_BUBBLE = {"B[1,1]": "-(d-3)/(s-4*m2)", "B[1,0]": "(d-2)/(2*m2*(s-4*m2))"}
SUNRISE = ["k^2-m1", "l^2-m2", "(k+l+p)^2-m3", "k*p", "l*p"]
SUNRISE_KINEMATICS = KINEMATICS_YAML.replace("- [m2, 2]", "- [m1, 2]\n    - [m2, 2]\n    - [m3, 2]")
