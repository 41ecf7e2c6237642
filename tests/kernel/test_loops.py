"""Elimination and interpolation against FLINT, and the checks on what Python hands over."""

from random import Random

import numpy as np
import pytest
from flint import nmod_mat, nmod_mpoly_ctx, nmod_poly

from kirapy import kernel
from kirapy.solver.grids import grid

FILTER_PRIME, SAMPLE_PRIME = 2**63 - 25, 2**50 - 27


def indices(*values):
    return np.array(values, np.int32)


def residues(values):
    return np.array(values, np.uint64)


@pytest.mark.parametrize("prime", [FILTER_PRIME, 101])
@pytest.mark.parametrize("seed", range(8))
def test_echelon_form_agrees_with_flint(seed, prime):
    random, columns = Random(seed), 40
    labels = [random.randrange(prime) for _ in range(3)]
    rows = [
        [(random.randrange(columns), random.randint(-3, 3), random.randrange(3)) for _ in range(random.randrange(6))]
        for _ in range(45)
    ]
    rows += rows[:5]
    dense = np.zeros((len(rows), columns), object)
    for r, row in enumerate(rows):
        for column, multiplier, label in row:
            dense[r, column] += multiplier * labels[label]
    terms = np.array([term for row in rows for term in row], np.int32).T
    echelon = kernel.Echelon(prime, columns, np.cumsum([0, *map(len, rows)]), *terms, residues(labels))

    reduced, rank = nmod_mat(dense[:, ::-1].tolist(), prime).rref()
    solved = {max(np.flatnonzero(row)): row for row in np.array(reduced.tolist()[:rank], np.int64)[:, ::-1]}
    assert sorted(p for p in echelon.pivots() if p >= 0) == sorted(solved)
    free = [column for column in range(columns) if column not in solved]
    table = echelon.solve(indices(*solved), indices(*free)).reshape(rank, len(free))
    assert table.tolist() == [(-row[free] % prime).tolist() for row in solved.values()]

    target = max(solved)
    leftovers, values, used = echelon.remainder(indices(target), residues([1]))
    assert dict(zip(leftovers, values, strict=True)) == {
        c: -solved[target][c] % prime for c in free if solved[target][c]
    }
    assert nmod_mat([*dense[used].tolist(), solved[target].tolist()], prime).rank() == len(used)


def test_stencil_on_a_lattice():
    """x_0 · [x + (1, 0)] + [x − (0, 1)], without the points whose second coordinate is not positive."""
    lattice = kernel.Lattice(2)
    shifts, seeds = np.array([[1, 0], [0, -1]], np.int16), np.array([[3, 2], [0, 2], [2, 1], [0, 1]], np.int16)
    start, column, multiplier, label = lattice.apply(
        shifts, np.array([0, 2]), indices(0, 1), indices(0, 2), indices(7, 8), seeds, np.array([2, 3])
    )
    assert start.tolist() == [0, 2, 3, 4]
    assert lattice.points().reshape(-1, 2)[column].tolist() == [[4, 2], [3, 1], [0, 1], [3, 1]]
    assert (multiplier.tolist(), label.tolist()) == ([3, 1, 1, 2], [7, 8, 8, 7])
    assert column[1] == column[3] == lattice.number(np.array([[3, 1]], np.int16))[0]


def test_interpolation_on_a_downward_closed_grid():
    random = Random(1)
    exponents = grid(np.array([[1, 0, 0], [0, 1, 1], [1, 1, 1]]), np.array([4, 6, 8]))
    coefficients = [random.randrange(SAMPLE_PRIME) for _ in exponents]
    ring = nmod_mpoly_ctx.get(("x", 3), modulus=SAMPLE_PRIME)
    polynomial = ring.from_dict(dict(zip(map(tuple, exponents.tolist()), coefficients, strict=True)))
    nodes = [[random.randrange(SAMPLE_PRIME) for _ in range(7)] for _ in range(3)]
    values = residues([[int(polynomial(*(nodes[i][e] for i, e in enumerate(point)))) for point in exponents]])
    kernel.interpolate(SAMPLE_PRIME, exponents, residues(nodes), values)
    assert values[0].tolist() == coefficients


@pytest.mark.parametrize(("above", "below"), [(0, 0), (10, 0), (0, 10), (4, 6), (5, 6), (9, 9)])
def test_a_fraction_is_found_only_with_a_node_to_spare(above, below):
    random, count = Random(2), 12
    top, bottom = (nmod_poly([*(random.randrange(99**7) for _ in range(n)), 1], SAMPLE_PRIME) for n in (above, below))
    nodes = residues([random.randrange(SAMPLE_PRIME) for _ in range(count)])
    values = residues([[int(top(x) / bottom(x)) for x in nodes.tolist()]])
    kernel.interpolate(SAMPLE_PRIME, np.arange(count, dtype=np.int32)[:, None], nodes[None], values)
    denominators = np.empty_like(values)
    kernel.find_fractions(SAMPLE_PRIME, nodes, values, denominators)
    found = [nmod_poly(row[0].tolist(), SAMPLE_PRIME) for row in (values, denominators)]
    assert found == [top, bottom] if above + below + 2 <= count else found[1] == 0


def program():
    return kernel.Program(2, np.array([0, 1]), indices(1), indices(1), indices(2))


ONE, SQUARE = residues([1]), residues([[1, 2], [3, 4]])


@pytest.mark.parametrize(
    "call",
    [
        lambda: kernel.Echelon(101, 1, np.array([0, 1]), indices(1), indices(1), indices(0), ONE),
        lambda: kernel.Echelon(101, 2, np.array([0, 2]), indices(1), indices(1), indices(0), ONE),
        lambda: kernel.Echelon(101, 2, np.array([0, 1]), indices(1), indices(1), indices(1), ONE),
        lambda: kernel.Echelon(100, 2, np.array([0, 1]), indices(1), indices(1), indices(0), ONE),
        lambda: kernel.Echelon(101, 1, np.array([0]), indices(), indices(), indices(), ONE).remainder(indices(-1), ONE),
        lambda: kernel.Echelon(101, 1, np.array([0]), indices(), indices(), indices(), ONE).solve(
            indices(0), indices(1)
        ),
        lambda: kernel.Lattice(2).number(np.zeros((1, 3), np.int16)),
        lambda: kernel.Program(2, np.array([0, 1]), indices(2), indices(1), indices(2)),
        lambda: kernel.Program(2, np.array([0, 1]), indices(1), indices(1), indices(3)),
        lambda: kernel.Program(2, np.array([0, 2]), indices(1, 1), indices(1, -1), indices(2)),
        lambda: program().run("portable", 101, ONE, SQUARE, SQUARE[:1].copy()),
        lambda: program().run("portable", 101, ONE, SQUARE[:1], SQUARE.copy()),
        lambda: program().run("portable", FILTER_PRIME, ONE, SQUARE[:1], SQUARE[:1].copy()),
        lambda: kernel.record(101, ONE, indices(0), indices(1), indices(0), indices(0), indices(0), indices(0), 9),
        lambda: kernel.interpolate(101, indices([0], [2]), SQUARE[:1], SQUARE.copy()),
        lambda: kernel.interpolate(101, indices([1], [0]), SQUARE[:1], SQUARE.copy()),
        lambda: kernel.interpolate(101, indices([0], [1]), residues([[5, 5]]), SQUARE.copy()),
        lambda: kernel.find_fractions(101, ONE, SQUARE.copy(), SQUARE.copy()),
        lambda: kernel.multiply(101, SQUARE.ravel(), SQUARE[0]),
    ],
)
def test_bad_arrays_are_refused(call):
    with pytest.raises(ValueError):
        call()
