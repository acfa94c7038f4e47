import numpy as np
import pytest
from scipy import stats

from porobayes.priors.families import parse_prior
from porobayes.quantities import QUANTITIES
from tests.support import loguniform, uniform

SHARES = np.array([0.01, 0.3, 0.5, 0.9])


@pytest.mark.parametrize(
    ("quantity", "entry", "quantiles"),
    [
        (
            "porosity",
            {"prior": "normal", "mean": "10 %", "sd": "20 %"},
            stats.truncnorm(-0.5, 4.5, 0.1, 0.2).ppf(SHARES),
        ),
        ("porosity", uniform(-1, 0.5), 0.5 * SHARES),
        (
            "permeability",
            {"prior": "lognormal", "median": "10 D", "sigma": 0.7},
            stats.lognorm(0.7, scale=9.869233e-12).ppf(SHARES),
        ),
        ("frequency", loguniform("1 kHz", "1 MHz"), stats.loguniform(1e3, 1e6).ppf(SHARES)),
        (
            "coupling_saturated",
            loguniform(-1e-4, -1e-7),
            -stats.loguniform(1e-7, 1e-4).ppf(1 - SHARES),
        ),
        (
            "coupling_saturated",
            {"prior": "lognormal", "median": -1e-6, "sigma": 1},
            -stats.lognorm(1, scale=1e-6).ppf(1 - SHARES),
        ),
    ],
)
def test_quantiles_agree_with_scipy_after_units_and_truncation(quantity, entry, quantiles):
    np.testing.assert_allclose(parse_prior(entry, QUANTITIES[quantity]).quantile(SHARES), quantiles)
