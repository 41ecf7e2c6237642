"""The families and lists of benchmarks/jobs."""

from pathlib import Path

import kirapy
from kirapy.formats.lists import read_integrals

JOBS = Path(__file__).parents[1] / "benchmarks" / "jobs"


def family_of(job):
    (family,) = kirapy.read_config(JOBS / job / "config").values()
    return family


def targets_of(job, name):
    family = family_of(job)
    return [family(*integral.indices) for integral, _ in read_integrals(JOBS / job / name)]
