import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

import nmrcore
from nmrcore import InputError, prony
from support import prony_examples as paper


def test_classical_prony_needs_two_samples_a_line():
    assert max(paper.errors(prony.classical(paper.exponential_sum(np.arange(12))))) < 1e-7
    assert max(paper.errors(prony.classical(paper.exponential_sum(np.arange(40)), 6))) < 1e-9


@pytest.mark.parametrize(
    "coefficients",
    [[[1, 0.5], [2j, -1], [3, 0.2]], [[1, 0], [2j, -1], [3, 0]], [[1, 0.5, 0.1], [2, 0, 0], [0, 0, 1]]],
)
def test_confluent_prony_finds_polynomial_coefficients(coefficients):
    poles, terms = np.exp([-0.05 - 2j, -0.1 + 0.1j, 1.7j]), len(coefficients[0])
    k = np.arange(6 * terms)
    h = sum(np.polyval(c[::-1], k) * z**k for z, c in zip(poles, coefficients, strict=True))
    found = prony.confluent(h, 3, terms - 1)
    assert_allclose(found[0], poles, atol=1e-8)
    assert_allclose(found[1], coefficients, atol=1e-6)


@pytest.mark.parametrize("row", paper.TABLE_1)
def test_table_1_within_a_factor_of_four(row):
    assert np.all(paper.table_1_row(*row) < 4 * np.array(paper.TABLE_1[row]))


@pytest.mark.parametrize("method", [prony.esprit, prony.matrix_pencil])
def test_the_order_is_the_numerical_rank(method):
    h = paper.exponential_sum(np.arange(80))
    noisy = h + np.random.default_rng(0).uniform(-1e-4, 1e-4, 80)
    for lines, limit in ((method(h), 1e-11), (method(noisy, bound=20, tolerance=1e-3), 1e-4)):
        assert len(lines) == 6
        assert max(paper.errors(lines)) < limit
    assert len(method(np.zeros(10))) == 0


def test_the_printed_esprit_agrees_with_the_fast_one():
    h = paper.exponential_sum(np.arange(80)) + np.random.default_rng(0).normal(0, 0.01, 80)
    assert_allclose(prony.esprit(h, 6).poles, nmrcore.esprit(h, 6).poles, atol=1e-9)


@pytest.mark.parametrize(("interpolation", "limit"), [("spline", 1e-5), ("cubic", 1e-3)])
def test_uneven_samples(interpolation, limit):
    random = np.random.default_rng(0)
    x = random.permutation(np.append((np.arange(159) + random.random(159)) * 39 / 160, 39))
    lines = prony.uneven(x, paper.exponential_sum(x), interpolation=interpolation)
    assert len(lines) == 6
    assert max(paper.errors(lines)) < limit


def test_generalised_prony_finds_a_sparse_polynomial():
    """Monomials are the eigenfunctions of a dilation (Remark 5.3)."""
    x = 0.9 * 1.1 ** np.arange(8)
    values = 3 * x**2 - x**11 + 0.5 * x**20
    for order in (3, None):
        eigenvalues, c = prony.generalised(
            values, order, functional=lambda e: 0.9 ** (np.log(e) / np.log(1.1))
        )
        assert_allclose(eigenvalues, 1.1 ** np.array([2, 11, 20]), rtol=1e-6)
        assert_allclose(c, [3, -1, 0.5], rtol=1e-5)


def test_generalised_prony_finds_a_sparse_legendre_series():
    """Legendre's operator has the eigenvalues n (n + 1), and every polynomial is 1 at x = 1."""
    series = np.zeros(31)
    series[[9, 17, 30]] = 2, -1, 0.5
    h, values = legendre.Legendre(series), []
    for _ in range(6):
        values.append(h(1.0))
        h = (legendre.Legendre.fromroots([-1, 1]) * h.deriv()).deriv()
    eigenvalues, c = prony.generalised(values, 3)
    assert_allclose(eigenvalues, [90, 306, 930], rtol=1e-6)
    assert_allclose(c, [2, -1, 0.5], rtol=1e-5)


KNOTS, SPACING = np.array([-5.0, -3.2, -1, 0.4, 2.5, 4.1]), 0.5
X = np.linspace(-6.03, 6, 101)


def transform(function, count):
    """By Gauss quadrature between the knots."""
    nodes, weights = legendre.leggauss(40)
    halves = np.diff(KNOTS)[:, None] / 2
    x = (KNOTS[:-1, None] + halves * (nodes + 1)).ravel()
    return np.exp(-1j * SPACING * np.outer(np.arange(1, count + 1), x)) @ (
        function(x) * (halves * weights).ravel()
    )


@pytest.mark.parametrize("degree", [0, 1, 3])
@pytest.mark.parametrize(("count", "knots"), [(6, 6), (12, None)])
def test_step_functions_and_sums_of_b_splines(degree, count, knots):
    def function(x):
        parts = (BSpline.basis_element(KNOTS[j : j + degree + 2], False)(x) for j in range(5 - degree))
        return sum(c * np.nan_to_num(part) for c, part in zip([1, -2, 0.5, 3, 1], parts, strict=False))

    found = prony.spline(transform(function, count), SPACING, knots, degree=degree, tolerance=1e-9)
    assert_allclose(found.knots, KNOTS, atol=1e-8)
    assert_allclose(found(X), function(X), atol=1e-7)


@pytest.mark.parametrize("step", [0, 1.5])
def test_piecewise_linear_functions_with_and_without_steps(step):
    def function(x):
        return np.interp(x, KNOTS, [0, 2, -1, 1, 0.5, 0]) + step * ((x > KNOTS[1]) & (x < KNOTS[5]))

    found = prony.piecewise_linear(transform(function, 12), SPACING, 6)
    assert_allclose(found.knots, KNOTS, atol=1e-8)
    assert_allclose(found(X), function(X), atol=1e-6)


@pytest.mark.parametrize("n", [30, 50, 70])
def test_the_exact_rows_of_table_2(n):
    assert paper.table_2_row(n) == paper.TABLE_2[n]


@pytest.mark.parametrize(("n", "stride", "start"), [(20, 7, 0), (10, 11, 0), (10, 11, 1000)])
def test_a_stride_separates_the_entries(n, stride, start):
    y = np.fft.fft(paper.SPARSE)[(start + stride * np.arange(2 * n)) % 1024]
    x = prony.sparse_from_fourier(y, 1024, stride=stride, start=start, tolerance=paper.EPSILON)
    assert_allclose(x, paper.SPARSE, atol=1e-9)


def test_a_sparse_vector_with_any_diagonal_and_weights():
    x, diagonal, weights = np.zeros(50), np.linspace(-1, 1.2, 50), np.arange(1, 51)
    x[[3, 20, 49]] = 1, -2, 0.5
    y = np.vander(diagonal, 6, increasing=True).T @ (weights * x)
    assert_allclose(prony.sparse_vector(y, diagonal, weights=weights), x, atol=1e-9)
    assert not prony.sparse_vector(np.zeros(6), diagonal).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prony.classical([1, 2, 3], 2), "at most 1"),
        (lambda: prony.classical([1, np.nan]), "NaN"),
        (lambda: prony.esprit([1]), "at least 2"),
        (lambda: prony.esprit(np.ones((3, 3))), "one row"),
        (lambda: prony.esprit([[1, 2], [3]]), "numbers"),
        (lambda: prony.esprit(np.ones(9), 1.5), "whole number"),
        (lambda: prony.matrix_pencil(np.ones(9), 3, bound=2), "at most 2"),
        (lambda: prony.confluent(np.ones(7), 2), "at most 1"),
        (lambda: prony.uneven([0, 1, 1, 2], np.ones(4)), "distinct"),
        (lambda: prony.uneven([0, 10, 20, 30], np.ones(4)), "rescale"),
        (lambda: prony.uneven(np.append(np.linspace(0, 5, 50), 20), np.ones(51)), "gap"),
        (lambda: prony.spline([1, 2], 0), "positive"),
        (lambda: prony.sparse_vector([1, 2], [1, 1]), "distinct"),
        (lambda: prony.sparse_from_fourier([1, 2], 8, stride=2), "common factor"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
