from itertools import combinations

import numpy as np
import pytest

from sparseis.methods.ava.choice import best_choice, two_term_reduction

GROUPS = 6


def least_squares_case(seed, size):
    """A system as the search holds it, and the reduction in misfit from a dense fit of groups."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(40, GROUPS * size)).cumsum(axis=1)  # neighbouring columns are alike
    data = rng.normal(size=40)
    system = np.column_stack([np.triu(matrix.T @ matrix), matrix.T @ data])

    def reduction(groups):
        columns = matrix[:, [group * size + k for group in groups for k in range(size)]]
        residual = data - columns @ np.linalg.lstsq(columns, data)[0]
        return data @ data - residual @ residual

    return system, reduction


def test_the_closed_form_for_two_terms_matches_a_dense_fit():
    system, reduction = least_squares_case(0, 2)
    for one in range(GROUPS):
        for other in range(one, GROUPS):
            assert two_term_reduction(system, one, other) == pytest.approx(reduction({one, other}))


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("penalty", [0.1, 2.5, 100])
def test_the_best_choice_is_that_of_an_exhaustive_search(size, penalty):
    for seed in range(5):
        system, reduction = least_squares_case(seed, size)
        choices = [groups for count in (1, 2) for groups in combinations(range(1, GROUPS), count)]
        net = {(): 0.0} | {groups: reduction(groups) - penalty * len(groups) for groups in choices}
        work = np.empty((2 * size, 2 * size + 1))
        one, other, count, found = best_choice(system, 1, size, penalty, np.empty(2, int), work)
        assert (one, other)[:count] == max(net, key=net.get)
        assert found == pytest.approx(max(net.values()))
