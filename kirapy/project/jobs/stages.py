"""How far a reduction job goes, by its run_* keys."""

from __future__ import annotations

from enum import IntEnum

from kirapy.project.jobs.keys import STAGES
from kirapy.project.jobs.language import Job

_WORDS = {"run_initiate": ("masters", "input"), "run_triangular": ("sectorwise",), "run_firefly": ("back",)}


class Stage(IntEnum):
    """Each stage does what it lacks of the earlier ones, so none needs another's files."""

    SYMMETRIES = 1  # sectormappings/
    MASTERS = 2  # results/T/masters
    RULES = 3  # the exact reduction, and results/T/masters.final


def last_stage(job: Job) -> Stage:
    chosen = _switched_on(job)
    if writes_input(job) or chosen.get("run_initiate") == "masters" or not job.get("numerical_points").is_empty:
        return Stage.MASTERS
    if not chosen or chosen.keys() & {"run_back_substitution", "run_firefly"}:
        return Stage.RULES
    return Stage.SYMMETRIES if list(chosen) == ["run_symmetries"] else Stage.MASTERS


def begins_anew(job: Job) -> bool:
    """Whether the job starts a reduction, and does not only continue one."""
    chosen = _switched_on(job)
    return not chosen or bool(chosen.keys() & {"run_symmetries", "run_initiate"}) or chosen.get("run_firefly") == "true"


def writes_input(job: Job) -> bool:
    return _switched_on(job).get("run_initiate") == "input" or generates_input(job)


def generates_input(job: Job) -> bool:
    return isinstance(job.get("generate_input").value, dict) or job.flag("generate_input")


def _switched_on(job: Job) -> dict[str, str]:
    chosen = {}
    for key in STAGES:
        node, words = job.get(key), _WORDS.get(key, ())
        if node.value in words:
            chosen[key] = node.text()
        elif words and isinstance(node.value, str) and len(node.value) > len("false"):
            raise node.error(f"{key} cannot be {node.value:.60}", f"Write true, false or {' or '.join(words)}.")
        elif job.flag(key):
            chosen[key] = "true"
    return chosen
