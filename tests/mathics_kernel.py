"""Running Mathematica code in Mathics3, with stand-ins for what it lacks of a Wolfram kernel.

As a script, `mathics_kernel.py process|start|evaluate FILE`, this does their work: it runs or starts the command in
FILE, or plays the kernel's side of ExternalEvaluate and sends the code in FILE to a running wolframclient loop.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

# Mathics3's Run puts its command between double quotes, so the arguments travel in a file.
STAND_INS = """
Begin["standIn`"];
run[command_, lines_] := Module[{file = FileNameJoin[{$folder, "lines"}], stream},
  stream = OpenWrite[file]; Scan[WriteString[stream, #, "\\n"] &, lines]; Close[stream];
  Run[FileNameJoin[{$folder, command}]]
];
file[name_] := FileNameJoin[{$folder, name}];
(* A bare name is sought in Directory[] before the PATH, and a folder counts as a find. *)
launch[mode_, words_] :=
  If[DirectoryQ[Directory[] <> "/" <> First[words]], $Failed, run[mode, words]; Get[file["lines"]]];
System`RunProcess[words_List] := launch["process", words];
(* There is one process at a time. *)
System`StartProcess[words_List] := (unread = True; launch["start", words]);
System`ProcessStatus[_System`ProcessObject] := If[FileExistsQ[file["ended"]], "Finished", "Running"];
System`KillProcess[_System`ProcessObject] := Run[file["kill"]];
System`ReadString[System`ProcessConnection[_System`ProcessObject, "StandardError"], System`EndOfBuffer] := Which[
  !FileExistsQ[file["ended"]], "",
  unread, unread = False; StringJoin[# <> "\\n" & /@ ReadList[file["errors"], String]],
  True, EndOfFile
];
System`AbortProtect[x_] := x;
(* FullForm writes List[a, b], where Mathics3 writes {a, b}. *)
Unprotect[ToString, SetOptions];
ToString[x_FullForm, options___] /; !TrueQ[busy] :=
  Block[{busy = True}, StringReplace[ToString[x, options], {"{" -> "List[", "}" -> "]"}]];
SetOptions[f_Symbol, name_String -> value_] :=
  (Options[f] = Append[Select[Options[f], Last[StringSplit[ToString[First[#]], "`"]] =!= name &], name -> value]);
System`ExternalEvaluate[endpoint_String, code_String] := run["evaluate", {endpoint, code}];
End[];
"""
# It builds millions of objects as it starts, and would search them for cycles again and again.
MATHICS = "import gc; gc.set_threshold(10**6); from mathics.__main__ import main; raise SystemExit(main())"
KILL = """#!/bin/sh
cd "$(dirname "$0")" && kill -9 "$(cat pid)" && until [ -e ended ]; do sleep 0.01; done
"""


def run_mathics(code, folder, environment=None):
    """Return what `code` prints when it runs in `folder`."""
    tools = Path(folder, ".kernel")
    tools.mkdir(exist_ok=True)
    for mode in ("process", "start", "evaluate"):
        command = shlex.join([sys.executable, __file__, mode, str(tools / "lines")])
        (tools / mode).write_text(f"#!/bin/sh\nexec {command}\n")
        (tools / mode).chmod(0o755)
    (tools / "kill").write_text(KILL)
    (tools / "kill").chmod(0o755)
    (tools / "script.wl").write_text(f'standIn`$folder = "{tools}";\n{STAND_INS}\n{code}\n')
    binaries = Path(sys.executable).parent
    path = {"PATH": f"{binaries}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [sys.executable, "-c", MATHICS, "-q", "-f", tools / "script.wl"],
        cwd=folder,
        env=os.environ | path | (environment or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    return done.stdout


@contextmanager
def python_session():
    """Start wolframclient's own evaluation loop, which listens on loopback, and yield its endpoint."""
    command = [sys.executable, "-u", "-m", "wolframclient", "start_externalevaluate"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as loop:
        try:
            endpoint = loop.stdout.readline().strip()
            assert endpoint.startswith("tcp://127.0.0.1:")
            yield endpoint
        finally:
            loop.kill()


def evaluate(endpoint, code):
    import zmq

    def string(kind, text):
        data, size, length = text.encode(), b"", len(text.encode())
        while length > 127:
            size, length = size + bytes([length & 127 | 128]), length >> 7
        return kind + size + bytes([length]) + data

    # ExternalEvaluateCommand["Eval", code] in WXF, spelled out because importing wolframclient takes ten times longer.
    head = string(b"s", "ExternalEvaluate`Private`ExternalEvaluateCommand")
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        socket.rcvtimeo, socket.linger = 120_000, 0
        socket.connect(endpoint)
        socket.send(b"8:f\x02" + head + string(b"S", "Eval") + string(b"S", code))
        socket.recv()


def run_process(words):
    """Return the text of RunProcess's result."""
    try:
        done = subprocess.run(words, capture_output=True, text=True)
    except OSError:
        return "$Failed"
    output, error = json.dumps(done.stdout), json.dumps(done.stderr)
    return f'<|"ExitCode" -> {done.returncode}, "StandardOutput" -> {output}, "StandardError" -> {error}|>'


def start_process(words, tools):
    """Return the text of StartProcess's result. The files of `tools` tell what becomes of the process."""
    if not shutil.which(words[0]):
        return "$Failed"
    (tools / "ended").unlink(missing_ok=True)
    script = '"$@" 2>"$0/errors" & echo $! >"$0/pid"; wait; touch "$0/ended"'
    subprocess.Popen(["sh", "-c", script, tools, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return "ProcessObject[0]"


if __name__ == "__main__":
    lines = Path(sys.argv[2]).read_text().splitlines()
    if sys.argv[1] == "evaluate":
        evaluate(*lines)
    elif sys.argv[1] == "start":
        Path(sys.argv[2]).write_text(start_process(lines, Path(sys.argv[2]).parent))
    else:
        Path(sys.argv[2]).write_text(run_process(lines))
