"""Whatever its form, a table gives the clean figures, or a refusal that names a true ambiguity."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hawkesfield as hf
from tables.forms import HEADERS, forms, saved

pytestmark = pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
many = settings(max_examples=150)

NAMES = ["Nordbank AG", "NA", "Société, S.A.", "Banco 7", "First Total Bank", "東京銀行"]
ASSETS = ["bonds", "loans (retail)", "cash", "US"]
TOTALS = st.sampled_from([None, None, "Total", "Összesen", "EU", "Kokku"])
seeds = st.integers(0, 2**32)


def amounts(seed, *shape):
    """Synthetic, and whole in half of the tables."""
    random = np.random.default_rng(seed)
    return np.round(np.exp(random.uniform(5, 12, shape)), 2 * (seed % 2))


def read_or_none(read, source, **options):
    """A column in which every number is like 27.213 is read by convention, with a warning."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*could part thousands")
            return read(source, **options)
    except (hf.InputError, hf.HawkesfieldWarning) as error:
        if re.search("thousands|day or the month", str(error)):
            return None
        raise


def with_total(rows, label, first):
    total = [label, *(round(sum(column), 2) for column in list(zip(*rows, strict=True))[1:])]
    return rows if label is None else [total, *rows] if first else [*rows, total]


def turned(rows):
    return list(map(list, zip(*rows, strict=True)))


def labelled(names, values):
    return [[name, *row] for name, row in zip(names, values.tolist(), strict=True)]


@many
@given(
    forms,
    seeds,
    st.sampled_from(["wide", "long", "turned", "units", "mixed"]),
    TOTALS,
    st.booleans(),
)
def test_banks(tmp_path_factory, form, seed, layout, total, first):
    names, keys = NAMES[: 3 + seed % 4], ["equity", "total_assets"]
    values = amounts(seed, len(names), 2)
    header = list(map(HEADERS[form.header], ["name", *keys]))
    rows = [header, *with_total(labelled(names, values), total, first)]
    if layout == "long":
        body = [[row[0], header[at], row[at]] for at in (1, 2) for row in rows[1:]]
        rows = [[header[0], "item", "figure"], *body]
    elif layout == "turned":
        rows = turned([["item", *header[1:]], *rows[1:]])
    elif layout == "units":
        rows.insert(1, ["", "Mio. EUR", "Mio. EUR"])
    elif layout == "mixed":
        rows[0], values = (
            [header[0], f"{header[1]} (EUR m)", f"{header[2]}, € bn"],
            values * [1, 1000],
        )
    source = saved(rows, form, tmp_path_factory.getbasetemp(), 1 + (layout == "units"))
    if (found := read_or_none(hf.read_banks, source)) is not None:
        assert list(found.index) == names
        assert_allclose(found[keys], values, rtol=1e-12)


@many
@given(forms, seeds, st.sampled_from(["wide", "long", "turned"]), TOTALS, TOTALS, st.booleans())
def test_holdings(tmp_path_factory, form, seed, layout, row_total, column_total, first):
    names, assets = NAMES[: 3 + seed % 4], ASSETS[: 2 + seed % 3]
    values = amounts(seed, len(names), len(assets))
    rows = [["name", *assets], *with_total(labelled(names, values), row_total, first)]
    rows = turned([turned(rows)[0], *with_total(turned(rows)[1:], column_total, False)])
    if layout == "long":
        body = [
            [row[0], *pair] for row in rows[1:] for pair in zip(rows[0][1:], row[1:], strict=True)
        ]
        rows = [list(map(HEADERS[form.header], ["bank", "asset", "amount"])), *body]
    elif layout == "turned":
        rows = turned([["asset", *rows[0][1:]], *rows[1:]])
    if (
        found := read_or_none(hf.read_holdings, saved(rows, form, tmp_path_factory.getbasetemp()))
    ) is not None:
        found = found.pivot_table("amount", "name", "asset") if layout == "long" else found
        assert found.shape == values.shape
        assert_allclose(found.loc[names, assets], values, rtol=1e-12)


@many
@given(
    forms,
    seeds,
    st.sampled_from(["square", "by lender", "columns only", "bare", "list"]),
    st.sampled_from([0.0, "", "-"]),
    TOTALS,
    st.booleans(),
)
def test_liabilities(tmp_path_factory, form, seed, layout, zero, total, knows_banks):
    names = NAMES[: 3 + seed % 4]
    values = amounts(seed, len(names), len(names)) * (1 - np.eye(len(names)))
    values[0, -1] = 0
    rows = [["", *names], *labelled(names, values)]
    if layout in ("square", "by lender"):
        rows = [rows[0], *with_total(rows[1:], total, False)]
        rows = [turned(rows)[0], *with_total(turned(rows)[1:], total, False)]
        rows = turned(rows) if layout == "square" else [["Lender", *rows[0][1:]], *rows[1:]]
    elif layout == "list":
        body = [[names[j], names[i], float(values[i, j])] for i, j in np.argwhere(values)]
        rows = [list(map(HEADERS[form.header], ["lender", "borrower_name", "exposure"])), *body]
        rows += [[total, "", round(float(values.sum()), 2)]] * bool(total)
    else:
        rows = [row[1:] for row in rows[layout == "bare" :]]
        form = form._replace(index=False)
    rows = [[zero if cell == 0 else cell for cell in row] for row in rows]
    source = saved(rows, form, tmp_path_factory.getbasetemp(), int(layout != "bare"))
    banks = names if knows_banks or layout == "bare" else None
    if (found := read_or_none(hf.read_liabilities, source, banks=banks)) is not None:
        if layout == "list":
            found = found.pivot_table("amount", "debtor", "creditor", fill_value=0)
        assert found.shape == values.shape
        assert_allclose(found.loc[names, names], values, rtol=1e-12)


def days_of(seed):
    gaps = np.random.default_rng(seed).integers(1, 9, 4 + seed % 5).cumsum()
    return [datetime.date(2008, 9, 1) + datetime.timedelta(int(gap)) for gap in gaps]


def dated(days, rows, header, split):
    if not split:
        return [["date", *header], *([day, *row] for day, row in zip(days, rows, strict=True))]
    body = [[day.day, day.month, day.year, *row] for day, row in zip(days, rows, strict=True)]
    return [["Tag", "Monat", "Jahr", *header], *body]


@many
@given(forms, seeds, st.booleans(), st.booleans())
def test_events(tmp_path_factory, form, seed, split, counted):
    days = days_of(seed)
    counts = [at % 3 if counted else 1 for at in range(len(days))]
    rows = [[NAMES[at % 2], *[count] * counted] for at, count in enumerate(counts)]
    rows = dated(days, rows, ["bank", *["count"] * counted], split)
    rows[0] = list(map(HEADERS[form.header], rows[0]))
    if (
        found := read_or_none(hf.read_events, saved(rows, form, tmp_path_factory.getbasetemp()))
    ) is not None:
        assert list(found["time"]) == list(pd.to_datetime(days).repeat(counts))
        assert list(found["bank"]) == list(np.repeat((NAMES[:2] * 5)[: len(days)], counts))


@many
@given(
    forms,
    seeds,
    st.sampled_from(["wide", "long", "vendor"]),
    st.booleans(),
    st.sampled_from([None, ".", "#N/A"]),
)
def test_series(tmp_path_factory, form, seed, layout, split, gap):
    days, names = days_of(seed), NAMES[:2]
    values = amounts(seed, len(days), 2)
    every, rows = days, values.tolist()
    if gap:
        every, rows = [datetime.date(2008, 9, 1), *days], [[gap, gap], *rows]
    if layout == "long":
        body = [[name, cell] for row in rows for name, cell in zip(names, row, strict=True)]
        rows = dated(np.repeat(every, 2), body, ["ticker", "price"], split)
    elif layout == "vendor":
        top = [["Price", "Close", "Close", "Volume", "Volume"], ["Ticker", *names, *names]]
        body = dated(every, [[*row, 900, 800] for row in rows], [""] * 4, False)
        rows = [*top, *body]
    else:
        rows = dated(every[::-1], rows[::-1], names, split)
    source = saved(rows, form, tmp_path_factory.getbasetemp(), 3 if layout == "vendor" else 1)
    if (found := read_or_none(hf.read_series, source)) is not None:
        assert list(found.index) == list(pd.to_datetime(days))
        assert found.shape == values.shape
        assert_allclose(found[names], values, rtol=1e-12)
