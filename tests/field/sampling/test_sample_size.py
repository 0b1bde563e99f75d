import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import stdtrit

from field.core.errors import InputError
from field.sampling.sample_size import (
    Sampling,
    chance_of_enough,
    expected_samples,
    mean_for_chance,
    required_samples,
)


@pytest.mark.parametrize(
    ("cov", "error", "confidence", "z", "t"),
    [
        (0.09, 0.10, 0.95, 4, 6),
        (0.15, 0.10, 0.95, 9, 12),
        (0.17, 0.05, 0.95, 45, 47),
        (0.25, 0.10, 0.95, 25, 27),
        (0.35, 0.10, 0.90, 34, 36),
    ],
)
def test_reference_sizes(cov, error, confidence, z, t):
    assert required_samples(cov, Sampling(error, confidence, "z")) == z
    assert required_samples(cov, Sampling(error, confidence)) == t


@given(st.lists(st.floats(0, 2), min_size=1, max_size=4), st.floats(0.005, 0.9), st.floats(0.05, 0.999999))
def test_t_size_is_the_least_that_is_enough(covs, error, confidence):
    for cov, size in zip(covs, required_samples(covs, Sampling(error, confidence)), strict=True):

        def needs(n, cov=cov):
            return (stdtrit(n - 1, (1 + confidence) / 2) * cov / error) ** 2

        assert size >= needs(size)
        assert size == 2 or size - 1 < needs(size - 1)


def test_counts_are_poisson():
    assert expected_samples(900, Sampling()) == pytest.approx(9)
    assert chance_of_enough(3, 2.0) == pytest.approx(1 - 5 * math.exp(-2))
    assert chance_of_enough(12, mean_for_chance(12, 0.9)) == pytest.approx(0.9)


@pytest.mark.parametrize("cov", [-0.1, math.nan])
def test_a_cov_that_is_no_fraction_is_refused(cov):
    with pytest.raises(InputError, match="fraction"):
        required_samples(cov)
