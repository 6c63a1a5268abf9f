import pickle

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

import pyspat as ps
from pyspat.replicated import BSplineBasis, RadialBasis, TensorSplineBasis, quadrature

BOX = ps.Window.rectangle((1, 4), (-1, 1))
RING = ps.Window.disc((0, 0), 2).difference(ps.Window.disc((0.3, 0), 0.9))
WINDOWS = {
    "rectangle": BOX,
    "ring": RING,
    "mask": RING.to_mask(25),
    "parts": ps.Window.from_geometry(shapely.box(0, 0, 1, 1) | shapely.box(2.2, 2, 3, 3)),
    "far away": ps.Window.disc((500_000, 6_000_000), 2),
    "sliver": ps.Window.polygon([(0, 0), (10, 10), (9.9, 10), (-0.1, 0)]),
}


def test_uniform_splines_have_their_known_integrals():
    basis, h = BSplineBasis((0, 7), 10), 7 / 11
    assert basis.n_functions == 14
    assert_allclose(basis.integrals[:5], h * np.array([0.25, 0.5, 0.75, 1, 1]))
    assert_allclose(basis.gram[6, 6:10], h * np.array([2416, 1191, 120, 1]) / 5040)
    assert_allclose(basis.penalty[6, 6:10] * h**3, [8 / 3, -3 / 2, 0, 1 / 6], atol=1e-12)
    assert np.linalg.matrix_rank(basis.penalty) == 12


def test_both_ends_belong_to_the_interval():
    assert_allclose(BSplineBasis((0, 7), 3)([0, 7, 7 + 1e-12]), np.eye(7)[[0, -1, -1]], atol=1e-12)


def test_tensor_splines_on_a_rectangle_are_kronecker_products():
    def grams(low, high, n_knots):
        rule = quadrature((low, high), n_knots + 1)
        knots = np.r_[[low] * 3, np.linspace(low, high, n_knots + 2), [high] * 3]
        values = [BSpline(knots, np.eye(n_knots + 4), 3)(rule.nodes, order) for order in range(3)]
        return [(value.T * rule.weights) @ value for value in values]

    basis, x, y = TensorSplineBasis(BOX, n_knots=(1, 3)), grams(1, 4, 3), grams(-1, 1, 1)
    assert_allclose(basis.gram, np.kron(x[0], y[0]), atol=1e-13)
    penalty = np.kron(x[2], y[0]) + 2 * np.kron(x[1], y[1]) + np.kron(x[0], y[2])
    assert_allclose(basis.penalty, penalty, atol=1e-10)


@pytest.mark.parametrize("window", WINDOWS.values(), ids=WINDOWS)
def test_quadrature_has_the_area_and_centroid_of_any_window(window):
    rule = quadrature(window, 5)
    assert window.contains(rule.nodes).all()
    assert rule.weights.min() > 0
    assert_allclose(rule.weights.sum(), window.area, rtol=1e-7)
    centroid = shapely.get_coordinates(window.geometry.centroid)[0]
    assert_allclose(rule.weights @ (rule.nodes - centroid), 0, atol=1e-4)


def test_quadrature_of_a_curved_function_on_a_triangle():
    rule = quadrature(ps.Window.polygon([(0, 0), (1, 0), (0, 1)]))
    assert_allclose(rule.weights @ np.exp(rule.nodes.sum(axis=1)), 1.0, rtol=1e-5)


@pytest.mark.parametrize("window", WINDOWS.values(), ids=WINDOWS)
def test_a_constant_is_in_every_basis_and_is_not_rough(window):
    radial = RadialBasis(window, 4)
    for basis in (TensorSplineBasis(window, 2), radial, radial._for_log_scale()):
        values = basis(basis.quadrature.nodes)
        assert values.min() >= 0
        assert_allclose(values.sum(axis=1), 1)
        assert_allclose(basis.penalty.sum(axis=1), 0, atol=1e-9 * basis.penalty.max())


def test_functions_outside_the_window_are_set_aside():
    splines, kernels = TensorSplineBasis(RING, 5), RadialBasis(WINDOWS["sliver"], 6)
    assert splines.n_functions < 81
    assert kernels._trimmed.n_functions < kernels.n_functions == 36
    for basis in (splines, kernels._trimmed, kernels._for_log_scale()):
        assert basis.integrals.min() > 5e-4 * basis.integrals.max()
    kept = kernels.integrals >= 1e-3 * kernels.integrals.max()
    assert_allclose(kernels._trimmed([5, 5]), kernels([5, 5])[:, kept])
    assert_allclose(kernels._trimmed._for_log_scale()([5, 5]).sum(), 1)


def test_radial_values_follow_their_definition():
    centres = np.array([[1, 0], [2, 0], [4, 0.0]])
    kernels = np.exp(
        -((centres - [2.5, 0.5]) ** 2).sum(axis=1) / (2 * np.array([0.5, 0.5, 1]) ** 2)
    )
    assert_allclose(RadialBasis(BOX, centres=centres)([2.5, 0.5])[0], kernels / kernels.sum())


@pytest.mark.parametrize(
    "basis",
    [
        RadialBasis((0, 3), 5),
        RadialBasis(BOX, centres=[[1, 0], [2, 0.5], [2.5, -1], [4, 0.2]]),
        TensorSplineBasis(RING, 2),
    ],
    ids=repr,
)
def test_the_penalty_is_the_roughness_by_finite_differences(basis):
    c, h = np.random.default_rng(0).normal(size=basis.n_functions), 1e-4
    nodes, axes = basis.quadrature._points, h * np.eye(basis.dimension)

    def at(shift):
        return basis._values(nodes + shift) @ c

    second = [
        (at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / (4 * h**2) for a in axes for b in axes
    ]
    assert_allclose(
        c @ basis.penalty @ c, np.square(second).sum(axis=0) @ basis.quadrature.weights, 1e-4
    )


def test_a_basis_is_immutable_and_pickles():
    basis = TensorSplineBasis(RING, 5)
    assert_allclose(pickle.loads(pickle.dumps(basis)).penalty, basis.penalty)
    with pytest.raises(AttributeError, match="immutable"):
        basis.n_knots = 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: BSplineBasis((1, 0)), "smaller first"),
        (lambda: BSplineBasis(BOX), "use TensorSplineBasis"),
        (lambda: BSplineBasis((0, 1), -1), "n_knots must be at least 0"),
        (lambda: BSplineBasis((0, 1))([0.5, 1.1]), r"1 of 2 values.*first: 1.1"),
        (lambda: BSplineBasis((0, 1))([np.nan]), "missing"),
        (lambda: TensorSplineBasis((0, 1)), "use BSplineBasis"),
        (lambda: TensorSplineBasis(RING, 2)([0.3, 0]), "window.contains"),
        (lambda: TensorSplineBasis(BOX, (1, 2, 3)), "rows, columns"),
        (lambda: RadialBasis(RING.geometry), "Window.from_geometry"),
        (lambda: RadialBasis(RING, 2, drop_outside=True), "at least 2 centres inside"),
        (lambda: RadialBasis(BOX, centres=[[1, 0], [1, 0]]), "coincide"),
        (lambda: RadialBasis(BOX, 3, centres=[[1, 0], [2, 0]]), "not both"),
        (lambda: RadialBasis(ps.Window.rectangle((0, 1), (50, 51), crs=4326)), "Project first"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
