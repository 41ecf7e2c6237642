"""Every instruction set that this CPU has, against plain Python."""

from array import array
from random import Random

import numpy as np
import pytest

from kirapy import InputError, kernel
from kirapy.solver.field import UnluckyPoint
from kirapy.solver.reconstruct.sampling import Batch, replay
from kirapy.solver.trace.nodes import NEGATIVE_INVERSE, Trace

LARGEST_PRIME = 2**50 - 27


@pytest.fixture(params=kernel.instruction_sets())
def instructions(request, monkeypatch):
    monkeypatch.setenv("KIRAPY_INSTRUCTIONS", request.param)


def trace_of(constants, variables, nodes, outputs):
    left, right = (array("i", side) for side in zip(*(term for node in nodes for term in node), strict=True))
    return Trace(constants, variables, array("q", np.cumsum([0, *map(len, nodes)])), left, right, array("i", outputs))


def assert_replay_is_exact(trace, prime, points):
    values = replay(trace, Batch(np.arange(len(trace.outputs)), prime, np.array(points, np.uint64).T))
    expected = [np.array(trace.node_values(point, prime))[trace.outputs].tolist() for point in points]
    assert values.T.tolist() == expected


@pytest.mark.parametrize(("length", "count"), [(30, 1), (300, 37), (6000, 3)])
@pytest.mark.usefixtures("instructions")
def test_random_programs(length, count):
    random = Random(length)
    nodes = []
    for node in range(6, 6 + length):
        if random.random() < 0.1:
            nodes.append([(random.randrange(node), NEGATIVE_INVERSE)])
        else:
            terms = random.choice([1, 2, 3, 7, 8, 23])
            nodes.append([(random.randrange(node), random.choice([0, random.randrange(node)])) for _ in range(terms)])
    outputs = [0, 4, 5 + length, 5 + length, *random.sample(range(6 + length), 20)]
    points = [[random.randrange(LARGEST_PRIME) for _ in range(3)] for _ in range(count)]
    assert_replay_is_exact(trace_of((1, -7, 10**40), 3, nodes, outputs), LARGEST_PRIME, points)


@pytest.mark.parametrize("lengths", [[1], [50], [3] * 16, [9, 1, 2, 40] * 7])
@pytest.mark.usefixtures("instructions")
def test_a_part_that_one_variable_does_not_enter_serves_a_whole_line(lengths):
    """Node 3 is the first variable. It enters late, and outputs come from both parts."""
    random, nodes, known = Random(len(lengths)), [], [0, 1, 2, 4, 5]
    for node in range(6, 2506):
        known += [3] * (node == 1600)
        terms = [(random.choice(known), random.choice(known[-30:])) for _ in range(random.choice([1, 3, 9]))]
        nodes.append([(known[-1], NEGATIVE_INVERSE)] if random.random() < 0.1 else terms)
        known.append(node)
    trace = trace_of((1, -7, 10**40), 3, nodes, [3, 4, 2505, *random.sample(range(2506), 30)])
    assert trace.moving.variable == 0 and 0.6 < trace.moving.fixed_share < 0.7
    lines = [[random.randrange(LARGEST_PRIME) for _ in range(2)] for _ in lengths]
    points = [
        [random.randrange(LARGEST_PRIME), *line] for line, n in zip(lines, lengths, strict=True) for _ in range(n)
    ]
    random.shuffle(points)
    assert_replay_is_exact(trace, LARGEST_PRIME, points[:60])


def test_hoisting_leaves_one_product_of_a_linear_expression():
    """With x, a, b, c as the nodes 1 to 4, a·x + b·(x + c) becomes (a + b)·x + b·c."""
    trace = trace_of((1,), 4, [[(1, 0), (4, 0)], [(2, 1), (3, 5)]], [6])
    hoisted = Trace((1,), 4, *kernel.hoisted(5, trace.start, trace.left, trace.right, trace.outputs, 1))
    assert hoisted.node_values([2, 3, 5, 7], 101)[hoisted.outputs[0]] == 3 * 2 + 5 * (2 + 7)
    moving_terms = len(hoisted) - kernel.independent_terms(5, hoisted.start, hoisted.left, hoisted.right, 4)[0]
    assert moving_terms == 2  # the product, and the addend


@pytest.mark.parametrize("seed", range(40))
def test_hoisting_keeps_the_outputs_of_random_programs(seed):
    """Node 3 is the first variable, and is seldom drawn, so that most sums mix fixed and moving operands."""
    random, nodes = Random(seed), []

    def operand():
        known = 6 + len(nodes)
        return random.choice([0, 1, 4, 5, random.randrange(known), random.randrange(max(known - 4, 0), known)])

    for _ in range(200):
        terms = [(operand(), operand()) for _ in range(random.choice([1, 1, 2, 2, 3, 9]))]
        terms += [(3, operand())] * (random.random() < 0.1)
        nodes.append([(operand(), NEGATIVE_INVERSE)] if random.random() < 0.1 else terms)
    trace = trace_of((1, 7, 10**40), 3, nodes, [0, 3, 4, 205, 205, *random.sample(range(206), 15)])
    point, hoisted = [random.randrange(LARGEST_PRIME) for _ in range(3)], trace.hoisted()
    before, after = (np.array(t.node_values(point, LARGEST_PRIME))[t.outputs].tolist() for t in (trace, hoisted))
    assert before == after
    plain = trace.pruned(range(len(trace.outputs)))
    moving = [len(t) - kernel.independent_terms(6, t.start, t.left, t.right, 3)[0] for t in (plain, hoisted)]
    assert moving[1] < moving[0]


def test_pruning_keeps_just_what_the_chosen_outputs_need():
    """With x as node 1: x², −1/x, x³ + 1, and (−1/x)·x²."""
    trace = trace_of((1,), 1, [[(1, 1)], [(1, NEGATIVE_INVERSE)], [(2, 1), (0, 0)], [(3, 2)]], [4, 5, 3])
    assert [trace.cost(chosen) for chosen in ([], [0], [1], [2], [0, 1])] == [0, 3, 3, 1, 5]
    pruned = trace.pruned([2, 1])
    assert len(pruned) == 3
    assert [pruned.node_values([5], 101)[output] for output in pruned.outputs] == [20, 96]


@pytest.mark.parametrize("prime", [LARGEST_PRIME, 2**49 + 69, 101])
@pytest.mark.usefixtures("instructions")
def test_long_sums_of_extreme_residues(prime):
    """Doubles are largest near p/2, and Montgomery's form near −1/2^52."""
    extremes = [0, 1, prime - 1, prime // 2, prime // 2 + 1, prime // 2 - 1]
    extremes += [-k * pow(2, -bits, prime) % prime for k in (1, 2) for bits in (52, 64)]
    nodes = [[(1, 0), *[(1, 2)] * terms] for terms in (1, 6, 7, 8, 14, 40)]
    points = [[a, b] for a in extremes for b in extremes]
    assert_replay_is_exact(trace_of((1,), 2, nodes, range(3, 9)), prime, points)


@pytest.mark.usefixtures("instructions")
def test_division_by_zero_in_one_lane_is_noticed():
    points = np.arange(1, 40, dtype=np.uint64)[None]
    points[0, 21] = 0
    with pytest.raises(UnluckyPoint):
        replay(trace_of((1,), 1, [[(1, NEGATIVE_INVERSE)]], [2]), Batch(np.arange(1), LARGEST_PRIME, points))


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("KIRAPY_INSTRUCTIONS", "mmx")
    with pytest.raises(InputError, match="portable"):
        replay(trace_of((1,), 1, [[(1, 1)]], [2]), Batch(np.arange(1), 101, np.ones((1, 1), np.uint64)))
