import pytest

from pebbleplan import InputError, LimitError
from pebbleplan.studies.recipes import sweep_recipes


def test_a_sweep_nests_families_sizes_pebbles_and_repeats():
    recipes = list(sweep_recipes(["path", "star"], [10, 100], [3, "50%"], repeats=2))
    cells = [(family, n, k) for family in ("path", "star") for n in (10, 100) for k in (3, n // 2)]
    assert [(each.family, each.nodes, each.pebbles) for each in recipes] == [
        cell for cell in cells for _ in range(2)
    ]


def test_every_job_of_every_sweep_has_its_own_lasting_seed():
    def seeds(seed):
        return [recipe.seed for recipe in sweep_recipes(["path"], [10], [1, 2], 50, seed)]

    assert seeds(0) == seeds(0)
    assert len({*seeds(0), *seeds(1)}) == 200
    assert max(seeds(0)) < 10**15


@pytest.mark.parametrize(
    ("given", "count"),
    [(1, 1), ("1", 1), (1.0, 200), ("100%", 200), (0.25, 50), ("1e2", 100), ("0.01%", 1), (0, 0)],
)
def test_pebbles_are_counts_or_shares(given, count):
    assert next(sweep_recipes(["path"], [200], [given])).pebbles == count


@pytest.mark.parametrize("given", ["many", "", -1, 1.5, "101%", "nan", "inf", "1e999"])
def test_other_pebbles_are_refused(given):
    with pytest.raises(InputError, match="pebbles has"):
        sweep_recipes(["path"], [200], [given])


def test_one_bad_cell_refuses_the_whole_sweep_at_once():
    with pytest.raises(InputError, match="50 pebbles do not fit on 10 nodes"):
        sweep_recipes(["path"], [100, 10], [50])
    with pytest.raises(InputError, match="list for nodes is empty"):
        sweep_recipes(["path"], [], [1])
    with pytest.raises(LimitError, match="PEBBLEPLAN_MAX_BATCH_JOBS"):
        sweep_recipes(["path"], [10], [1], repeats=10**12)
