"""What a notebook shows of our objects."""

import html

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyspat as ps
from tests.test_contract import RESULTS, examples, having
from tests.zoo import UNIT

MAPS = ["pyspat.Window", "pyspat.PointPattern", "pyspat.Image", "pyspat.SummaryFunction"]


@pytest.mark.parametrize("name", [*MAPS, *having("pvalue")])
def test_it_shows_its_text_with_a_picture_or_a_table(name):
    example = examples()[RESULTS[name]]
    shown = example._repr_html_()
    assert html.escape(repr(example)) in shown
    assert "<img" in shown or (name not in MAPS and "p-value</th>" in shown)
    assert plt.get_fignums() == []


def test_users_text_stays_text():
    X = ps.PointPattern([[0.5, 0.5]], UNIT, {"<script>$\\a$": ["<b>"]})
    assert "<script>" not in X._repr_html_()


def test_the_picture_stays_small_for_any_number_of_points():
    for count in (0, 120_000):
        X = ps.PointPattern(np.random.default_rng(0).random((count, 2)), UNIT)
        assert 1000 < len(X._repr_html_()) < 400_000
