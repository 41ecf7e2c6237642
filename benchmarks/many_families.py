"""Time one job with many one-loop triangle families, under a limit of 64 open files.

usage: python benchmarks/many_families.py [COUNT ...]
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

KINEMATICS = """\
kinematics:
  incoming_momenta: [p1, p2]
  kinematic_invariants: [[s, 2], [m2, 2]]
  scalarproduct_rules: [[[p1, p1], 0], [[p2, p2], 0], [[p1+p2, p1+p2], s]]
"""


def write_project(folder: Path, count: int) -> None:
    """Each family has a mass of its own, and shares a massless bubble with all the others."""
    names = [f"T{n}" for n in range(1, count + 1)]
    families = "".join(
        f"  - {{name: {name}, loop_momenta: [k], propagators: [[k, {name[1:]}*m2], [k+p1, 0], [k-p2, 0]]}}\n"
        for name in names
    )
    targets = ", ".join(f"[{name}, list]" for name in names)
    (folder / "config").mkdir()
    (folder / "config/kinematics.yaml").write_text(KINEMATICS)
    (folder / "config/integralfamilies.yaml").write_text(f"integralfamilies:\n{families}")
    (folder / "list").write_text("- [2,1,1]\n- [-1,1,1]\n")
    (folder / "jobs.yaml").write_text(
        "jobs:\n"
        f"  - reduce_sectors: {{reduce: [{{r: 4, s: 1}}], select_integrals: {{select_mandatory_list: [{targets}]}}}}\n"
        f"  - kira2math: {{target: [{targets}]}}\n"
    )


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
    command = [str(Path(sys.executable).with_name("kirapy")), "--silent", "jobs.yaml"]
    for count in map(int, sys.argv[1:] or (75, 150, 300)):
        with tempfile.TemporaryDirectory() as folder:
            write_project(Path(folder), count)
            before = cpu_seconds()
            subprocess.run(command, cwd=folder, check=True)
            seconds = cpu_seconds() - before
        print(f"{count:5} families {seconds:7.1f} CPU s {1000 * seconds / count:6.0f} ms a family", flush=True)


if __name__ == "__main__":
    main()
