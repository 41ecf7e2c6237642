"""Coverage-guided fuzzing of the parsers, with atheris (`pip install atheris`).

    python tests/fuzzing.py config|form|wolfram|tables CORPUS_FOLDER -max_total_time=600

Any exception but InputError is a finding, and so is a table that does not survive writing and reading.
"""

import contextlib
import io
import logging
import sys
from pathlib import Path

SEEDS = {
    "config": ["(k+p)^2 - m_t^2", "3/14*m12 + k.p - x**-2", 'SMP["m_t"]^2*m[1]/(1-\\[Epsilon])', "10^50+1.5e3"],
    "form": [
        "* note\nid T(2,-1) = \n + T(1,0)*(num(d-2)*den(2*[m_t]^2))\n;\n",
        "Symbol d;\nFill T(2) = T(1)*rat(d-2,1/2*s^3);\n.sort\nalso T(3) = 0;",
        "id INT(A,1,1,2,0,[],2,0) = + INT(A,1,1,1,0,[],1,0) * (12\\\n  34*Den(s)^2*p.q^-1);",
        "F = 1/( - 4 + d)*d + ((s+1)*t+2)*d*m(1);",
    ],
    "wolfram": [
        "{\nT[2,0] -> \n + T[1,0]*((d-2)/(2*mm))\n,\nT[0,0] -> 0}",
        'Dispatch[{GLI["a", {2, 1}] :> (2 x + \\[Epsilon]) GLI["a", {1, 1}]/SMP["m_t"] (* (* c *) *)}]',
        'r = <|der[INT["A",1,1,1,0,{1,0}],s] -> j[A,1,0] s^(-1), G[1,{2,0}] -> {{2*^3, G[1,{1,0}]}}|>;',
        "-2^3^2 ctx`x/((s+1)*t+2/3) + m[1]^-2",
    ],
    "tables": [
        "T[2,0]*(-1)\nT[1,0]*((d-2)/(2*mm)) # note\n\n5*(1)\n4*x\n",
        "name = SUM\n  F 1 1  1 0  1 0\n   -1/2*(-2+d)*s^(-1)\n;\n"
        "  F 1 1  2 0  2 0\n   1\n    F 1 1  1 0  1 0\n     d\n;\n",
        '{{{21,{{11,"-(d-2)/(2)"}}},{11,{{11,"1"}}},{1,{}}},{{21,{1,{2,1}}},{11,{1,{1,1}}},{1,{1,{0,1}}}}}',
        "---\n- [1,0,-1]\n- [T,1,0,2]\nT(1,2), T(2,2)\nT 1 1  1 0  1 0\nINT[T, 1, 0]\n\nT[2,1]*(s)\nT[1,2]*(1)\n",
        '- Eq: \n  - [2,0,1,0,2,"1"]\n  - [1,0,1,0,2,"(2*s+d-2)/d"]\n',
    ],
}


def attempt(action, *arguments):
    from kirapy.errors import InputError

    try:
        return action(*arguments)
    except InputError as error:
        assert error.cause
        return None


def expression(text, syntax):
    """Reading long runs as one token must not change a value."""
    from kirapy.algebra.evaluation import Evaluator
    from kirapy.algebra.syntax import parse_text

    def value(polynomials):
        tree, source = parse_text(text, syntax, polynomials=polynomials)
        return Evaluator(source, syntax, lambda integral: len(integral.indices) > 1).terms(tree)

    fast, slow = attempt(value, True), attempt(value, False)
    assert fast == slow or fast is None or slow is None


def table(text):
    from kirapy.algebra.source import Source
    from kirapy.api.table import Table, write_table
    from kirapy.formats.detection import read_rules
    from kirapy.formats.writing import FORMATS

    if rules := attempt(read_rules, Source(text, "/nowhere/table")):
        format = FORMATS[len(text) % len(FORMATS)]
        with contextlib.redirect_stdout(io.StringIO()) as written:
            advice = attempt(write_table, Table(rules), None, format)
        if advice == []:
            assert Table(read_rules(Source(written.getvalue(), "written"))) == Table(rules), format


def run(target, data):
    from kirapy.algebra.source import Source
    from kirapy.formats.files import decode
    from kirapy.formats.lists import integrals_in

    text = attempt(decode, data, "file")
    if text is not None and target != "tables":
        expression(text, target)
    if text is not None and target != "config":
        table(text)
        attempt(integrals_in, Source(text, "list"), "T")


def main():
    import atheris

    with atheris.instrument_imports(include=["kirapy"]):
        import kirapy.api.table
        import kirapy.formats.detection
        import kirapy.formats.lists

    kirapy.algebra.verbatim.SHORTEST = 4
    logging.disable()
    target, corpus = sys.argv.pop(1), Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[target]):
        (corpus / f"seed{number}").write_text(seed)
    atheris.Setup([*sys.argv, "-max_len=400", "-timeout=30"], lambda data: run(target, data))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
