"""Zippel's interpolation gives what the dense grids and the symbolic method give, from fewer points."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import kirapy
from kirapy.algebra.combination import as_combination
from kirapy.solver.field import UnluckyPoint
from kirapy.solver.pipeline import solve
from kirapy.solver.problem import Problem, Settings
from kirapy.solver.reconstruct import reconstruction, sample_plan, supports

KINEMATICS = {"p^2": "a", "q^2": "b", "p*q": "c"}
TRIANGLE = kirapy.Family("T", ["k"], ["k^2 - x", "(k+p)^2 - y", "(k+q)^2"], KINEMATICS)
TARGETS = [TRIANGLE(2, 2, 1), TRIANGLE(1, 1, 2)]


@pytest.fixture
def waves(monkeypatch):
    """Let a small job search for supports, and list the waves that are run."""
    for name, value in {"FEWEST_POINTS": 20, "WORK_WORTH_A_SEARCH": 0, "SHARE_FOR_THE_SEARCH": 100}.items():
        monkeypatch.setattr(supports, name, value)
    monkeypatch.setattr("kirapy.solver.reconstruct.sparse.Support.operations", lambda *_: 0)
    seen, run = [], reconstruction.Reconstruction.run
    monkeypatch.setattr(reconstruction.Reconstruction, "run", lambda self, wave: seen.append(wave) or run(self, wave))
    return seen


def is_sparse(wave):
    return any(group.support for group in wave.groups)


def reduced(targets=TARGETS, method="reconstruct", **options):
    return dict(kirapy.reduce(targets, method=method, **options))


def test_sparse_dense_and_symbolic_results_agree(waves, monkeypatch):
    sparse = reduced()
    monkeypatch.setattr(supports, "SHARE_FOR_THE_SEARCH", 0.01)  # the search is given up
    assert sparse == reduced() == reduced(method="symbolic")
    assert [is_sparse(wave) for wave in waves] == [True, False]
    assert waves[0].plan.points < waves[1].plan.points


def test_later_primes_and_waves_use_the_same_supports(waves, monkeypatch):
    monkeypatch.setattr(reconstruction, "RESIDUES_A_WAVE", 500)
    monkeypatch.setattr(reconstruction, "MOST_REPEATED_WORK", 100)
    primes, finish = [], reconstruction.finish
    monkeypatch.setattr(
        reconstruction,
        "finish",
        lambda t, chunk: primes.append(len(chunk.primes) * bool(chunk.support)) or finish(t, chunk),
    )
    family = kirapy.Family("L", ["k"], ["k^2 - 1000000007*x", "(k+p)^2 - y/999999937", "(k+q)^2"], KINEMATICS)
    assert reduced([family(2, 2, 1)]) == reduced([family(2, 2, 1)], "symbolic")
    assert max(primes) > 2 and len(waves) > 1


def test_a_missing_monomial_is_noticed(waves, monkeypatch):
    def forgetful(trace, step):
        found = supports.occurring(trace, step)
        is_last = len(step.support.stem) == trace.variables - 2
        return found[1:] if is_last and len(found) > 1 else found

    raised, finish = [], reconstruction.finish

    def watched(trace, chunk):
        try:
            return finish(trace, chunk)
        except UnluckyPoint:
            raised.append(chunk.support)
            monkeypatch.setattr(reconstruction, "occurring", supports.occurring)
            raise

    monkeypatch.setattr(reconstruction, "occurring", forgetful)
    monkeypatch.setattr(reconstruction, "finish", watched)
    assert reduced() == reduced(method="symbolic")
    assert raised and all(raised)


def test_the_tasks_can_travel(waves):
    class Pickling(ThreadPoolExecutor):
        def submit(self, *arguments):
            return super().submit(*pickle.loads(pickle.dumps(arguments)))

    with Pickling(2) as executor:
        assert reduced(executor=executor) == reduced(method="symbolic")
    assert is_sparse(waves[0])


def test_a_second_run_finds_all_its_samples_saved(waves, monkeypatch):
    class Saved(dict):
        has, load, save = dict.__contains__, dict.get, dict.__setitem__

        def __bool__(self):
            return True

    monkeypatch.setattr(reconstruction, "WORK_WORTH_A_CHECKPOINT", 0)
    job = Problem([TRIANGLE]), list(map(as_combination, TARGETS)), Settings("reconstruct", checkpoints=Saved())
    first = solve(*job)
    monkeypatch.setattr(reconstruction, "replay", lambda *_: pytest.fail("a batch was sampled again"))
    assert solve(*job) == first
    assert [is_sparse(wave) for wave in waves] == [True, True]


def test_the_search_soon_ends_while_the_largest_grid_counts_as_full(waves, monkeypatch):
    monkeypatch.setattr(supports, "SHARE_UNTIL_IT_PAYS", 0)
    monkeypatch.setattr(supports, "NEGLIGIBLE_WORK", 0)
    for filling in (1, 0):
        monkeypatch.setattr(supports, "MOST_FILLING", filling)
        reduced()
    assert [is_sparse(wave) for wave in waves] == [True, False]


def test_the_search_ends_early_if_the_last_systems_would_cost_more_than_they_save(waves, monkeypatch):
    for name, value in {"SHARE_UNTIL_IT_PAYS": 0, "NEGLIGIBLE_WORK": 0, "MOST_FILLING": 1}.items():
        monkeypatch.setattr(supports, name, value)
    monkeypatch.setattr(supports.Support, "operations", lambda support, _: 10**15 * (len(support.monomials) > 1))
    monkeypatch.setattr(reconstruction, "occurring", lambda *_: pytest.fail("a step was taken"))
    reduced()
    assert not is_sparse(waves[0])


def test_the_symbolic_method_may_win_before_the_search(waves, monkeypatch):
    monkeypatch.setattr("kirapy.solver.methods._planning_operations", lambda _: 0)
    monkeypatch.setattr(supports, "SHARE_FOR_THE_SEARCH", 10**9)
    monkeypatch.setattr(reconstruction, "thinned", lambda *_: pytest.fail("the search ran"))
    assert reduced(method="auto") == reduced(method="symbolic")


@pytest.mark.parametrize("search", [0, 100])
def test_sampling_whole_lines_of_a_grid_gives_the_same_rules(waves, monkeypatch, search):
    monkeypatch.setattr("kirapy.solver.trace.nodes.LEAST_FIXED_SHARE", 0)
    monkeypatch.setattr(supports, "SHARE_FOR_THE_SEARCH", search)
    assert reduced() == reduced(method="symbolic")
    assert is_sparse(waves[0]) == bool(search) and waves[0].plan.lines < waves[0].plan.points


@pytest.mark.parametrize("search", [0, 100])
def test_a_hoisted_trace_gives_the_same_rules_for_less_work(waves, monkeypatch, search):
    monkeypatch.setattr("kirapy.solver.trace.nodes.LEAST_FIXED_SHARE", 0)
    monkeypatch.setattr(supports, "SHARE_FOR_THE_SEARCH", search)
    monkeypatch.setattr(sample_plan, "POINTS_WORTH_HOISTING", 0)
    monkeypatch.setattr(sample_plan, "POINTS_A_COMPILATION", 0)
    for most in (0, 10):
        monkeypatch.setattr(sample_plan, "MOST_LENGTHENING", most)
        assert reduced() == reduced(method="symbolic")
    plain, hoisted = waves
    assert hoisted.cost.sampling < plain.cost.sampling
