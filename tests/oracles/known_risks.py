"""Unlike systems whose systemic risk in continuous time is known, each with a tolerance to ask."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import hawkesfield as hf


class Known(NamedTuple):
    system: hf.BankSystem
    horizon: float
    risk: float
    tolerance: float


def brownian(distance, volatility, drift=0.0, horizon=1.0):
    spread, moved = volatility * np.sqrt(horizon), drift * horizon
    mirrored = np.exp(-2 * drift * distance / volatility**2)
    return stats.norm.sf((distance + moved) / spread) + mirrored * stats.norm.sf(
        (distance - moved) / spread
    )


def pulled_to_the_level(distance, volatility, rate):
    """An Ornstein-Uhlenbeck process is a Brownian motion on another clock."""
    return brownian(distance, volatility, horizon=np.expm1(2 * rate) / (2 * rate))


def known_risks():
    system = hf.BankSystem
    claims = {"shocks": hf.Poisson(1), "shock_size": -0.1, "shock_marks": stats.expon()}
    main = system(300, 0.5, 0.5, 0.5, shocks=hf.MeanFieldHawkes(0.05, 1, 1.2), shock_size=-0.2)
    return {
        "one bank": Known(system(1, 0.5, 0, 0.4), 1, brownian(0.5, 0.4), 4e-3),
        "euros and days": Known(
            system(3, 5e6, 0, 2e5, factor=hf.BrownianFactor(1e5, drift=-4e3)),
            365,
            brownian(5e6, np.hypot(2e5, 1e5), -4e3, 365),
            4e-3,
        ),
        "common noise": Known(
            system(30, 0.5, 0, 0.3, common_noise=0.7), 1, brownian(0.5, 0.3), 2e-3
        ),
        "Cramér-Lundberg": Known(
            system(1, 0.5, factor=hf.BrownianFactor(0, drift=0.15), **claims),
            250,
            np.exp(-(1 / 0.1 - 1 / 0.15) * 0.5) / 1.5,
            1.5e-2,
        ),
        "counted shocks": Known(
            system(5, 1.0, shocks=hf.Poisson(2), shock_size=-0.35), 1, stats.poisson.sf(2, 2), 3e-3
        ),
        "a reverting factor": Known(
            system(1, 1.0, factor=hf.OrnsteinUhlenbeckFactor(2, 0, 0.3, 1.0)),
            1,
            pulled_to_the_level(1.0, 0.3, 2),
            4e-3,
        ),
        # The second bank never moves, and pulls the first at half its rate.
        "unequal lending": Known(
            system(2, [1.0, 0.0], [3, 0], [0.4, 0], [0, -1]),
            1,
            pulled_to_the_level(1.0, 0.4, 1.5) / 2,
            2e-3,
        ),
        "a rare fatal shock": Known(
            system(1, 1.0, shocks=hf.MeanFieldHawkes(0.001, 1, 1.2), shock_size=-10),
            1,
            -np.expm1(-0.001),
            2e-4,
        ),
        "a brief dip": Known(
            system(4, 1.0, factor=hf.FactorPaths([[0, -1.5, 0, 0], [0, -0.5, 0, 0]])), 1, 0.5, 6e-3
        ),
        "the main job": Known(main, 1, 0.29142, 1e-3),
    }


def near_the_limit():
    system, limit = hf.BankSystem, hf.mean_field_limit
    many = system(3000, 0.5, 10, 0.9)
    marked = system(3000, 0.6, 3, 0.4, shocks=hf.Poisson(2), shock_marks=stats.uniform(-0.6, 0.7))
    return {
        "strong lending": Known(many, 1, limit(many).systemic_risk, 2e-3),
        "marks and lending": Known(marked, 1, limit(marked).systemic_risk, 2e-3),
    }
