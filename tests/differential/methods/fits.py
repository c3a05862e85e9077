"""Fits to simulated data, against the parameters that made the data."""

import warnings

import numpy as np

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit
from oracles.panel import exact_panel

CASES = 150


def fitted_once(fit):
    """A function that repeats the fit's result, warnings or refusal without repeating its work."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HawkesfieldWarning)
        try:
            found = fit()
        except hf.InputError as error:
            found = error

    def repeated():
        for each in caught:
            warnings.warn(each.message, stacklevel=1)
        if isinstance(found, hf.InputError):
            raise found
        return found

    return repeated, getattr(found, "stderr", None)


def normal(value, stderr):
    return hf.Estimate(value, stderr, 10**6)


def shocked(system, random, period, rows):
    """With shocks from unmistakable to lost in the noise, and a function that draws their marks."""
    rate = log_uniform(random, 10 / rows / system.bank_count, 1.0) / period
    if random.random() < 0.1:
        rate = log_uniform(random, 1e-6, 1e3) / (rows * period)
    shocks = hf.Poisson(rate)
    if random.random() < 0.3:
        decay, share = log_uniform(random, 10 / rows, 1) / period, random.uniform(0.3, 0.8)
        shocks = hf.MeanFieldHawkes(rate * (1 - share), share * decay, decay)
    size = system.volatility * period**0.5 * log_uniform(random, 2, 40) * random.choice([-1, -1, 1])
    laws = [
        lambda count: random.uniform(0.7, 1.3, count),
        lambda count: random.gamma(2, 0.5, count),
    ]
    marks = [*laws, *[np.ones] * 6][random.integers(8)]
    return system.replace(shocks=shocks, shock_size=size), marks


def panel(random):
    banks = int(log_uniform(random, 3, 100))
    rows = max(int(log_uniform(random, 500, 6000) / banks), 20)
    period, unit = time_unit(random) / 12, log_uniform(random, 1e-4, 1e9)
    lengths = [np.ones(rows), random.choice([1, 1, 1, 1, 3], rows), random.exponential(size=rows)]
    times = period * np.append(0, lengths[random.choice([0, 0, 1, 2])].cumsum())
    rate = random.choice([0, log_uniform(random, 1e-6, 0.01), *log_uniform(random, 0.01, 3, 4)])
    starts = unit * random.normal(size=banks) * random.choice([0, 3, 100])
    system = hf.BankSystem(banks, starts, rate / period, unit / period**0.5)
    system, marks = system.replace(common_noise=random.choice([0, 0.3, 0.7, 0.98])), np.ones
    if random.random() < 0.8:
        system, marks = shocked(system, random, period, rows)
    # A Brownian factor that loads alike on all banks is common noise to them.
    reserves, factor = exact_panel(system, times, random, marks), random.choice([0, 0, 0, 1.0])
    steps = factor * system.volatility * np.sqrt(np.diff(times)) * random.normal(size=rows)
    reserves += np.append(0, steps.cumsum())[:, None]
    fit, errors = fitted_once(lambda: hf.fit_system(times, reserves))
    truths = {
        "lending_rate": system.lending_rate,
        "volatility": system.volatility * np.hypot(1, factor),
        "common_noise": np.hypot(system.common_noise, factor) / np.hypot(1, factor),
    }
    if errors and "baseline" in errors:
        shocks = system.shocks or hf.Poisson(0)
        truths["shock_size"] = system.shock_size if system.shocks else 0.0
        # A fit that sees no excitation says that its baseline is the mean rate.
        truths["baseline"] = float(np.mean(shocks.mean_count(times[-1]))) / times[-1]
        if "decay" in errors and isinstance(shocks, hf.MeanFieldHawkes):
            truths |= {name: getattr(shocks, name) for name in ("baseline", "excitation", "decay")}
    return [
        checked(
            f"fit_system, {name}",
            lambda name=name: normal(fit().parameters[name], fit().stderr[name]),
            truth,
            (system, rows, period, factor),
        )
        for name, truth in truths.items()
    ]


def events(random):
    horizon, count = time_unit(random), log_uniform(random, 100, 20_000)
    banks, share = int(random.choice([1, 1, 2, 4, 50])), random.uniform(0.05, 0.95)
    decay = count * log_uniform(random, 0.02, 1e3) / horizon
    baseline, paths = count * (1 - share) / horizon / banks, int(random.choice([1, 1, 1, 20]))
    process, model = hf.MeanFieldHawkes(baseline, share * decay, decay, banks=banks), "mean-field"
    if banks in (2, 4):
        matrix = random.random((banks, banks)) * (random.random((banks, banks)) < 0.8) + 1e-9
        matrix *= share * decay / np.abs(np.linalg.eigvals(matrix)).max().clip(0.5)
        process, model = (
            hf.Hawkes(baseline * random.uniform(0.3, 2, banks), matrix, decay),
            "matrix",
        )
    seen = hf.simulate_events(process, horizon / paths, paths=paths, seed=seed_from(random))
    fit, _ = fitted_once(lambda: hf.fit_hawkes(seen, model=model))

    def check(name):
        truth = np.ravel(getattr(process, name))
        entry = random.integers(truth.size)

        def compute():
            return normal(
                np.ravel(getattr(fit(), name))[entry], np.ravel(fit().stderr[name])[entry]
            )

        return checked(f"fit_hawkes, {name}", compute, truth[entry], (process, horizon, paths))

    return [check(name) for name in ("baseline", "excitation", "decay")]


def case(random):
    return panel(random) if random.random() < 0.65 else events(random)
