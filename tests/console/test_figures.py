import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from carbon_cascade.console import charts
from carbon_cascade.console.fields import NUMBER, PERCENT
from carbon_cascade.console.figures import exact, mass_text, percent, span


@pytest.mark.parametrize(
    ("kg", "shown"),
    [
        (0, "0 kg"),
        (-0.0, "0 kg"),
        (0.179372, "179.4 g"),
        (0.99996, "1 kg"),
        (999.94, "999.9 kg"),
        (999.96, "1 t"),
        (7981.5, "7.982 t"),
        (-139309.51, "−139.3 t"),
        (12_345_678, "12,346 t"),
        (1e-12, "1e−09 g"),
    ],
)
def test_a_mass_is_rounded_in_the_unit_that_suits_it(kg, shown):
    assert mass_text(kg).replace("\u00a0", " ") == shown


def test_the_exact_figure_keeps_every_digit():
    assert exact(352948.62921655044) == "352,948.62921655044"


def test_a_total_that_is_not_above_zero_has_no_shares():
    assert [percent(1, whole) for whole in (8, 0, -8, 1e5)] == ["12.5%", "–", "–", "<0.1%"]


def test_a_span_of_days_says_its_month_and_year_once():
    assert span("2026-05-01", "2026-05-31") == "1 – 31 May 2026"
    assert span("2026-01-01", "2026-06-30") == "1 Jan – 30 Jun 2026"
    assert span("2025-05-01", "2026-05-31") == "1 May 2025 – 31 May 2026"


@settings(derandomize=True)
@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(0, 1))
def test_a_number_shown_in_a_form_reads_back_the_same(number, fraction):
    assert NUMBER.read(NUMBER.show(number)) == number
    assert PERCENT.read(PERCENT.show(fraction)) == fraction


@pytest.mark.parametrize("typed", ["1,5", "0,125", "1.250,5", "1 000", "nan", "inf", "1_0", "5 kg"])
def test_a_number_that_could_be_misread_is_refused(typed):
    with pytest.raises(ValueError, match="Enter a number"):
        NUMBER.read(typed)


def test_credits_are_drawn_below_zero_on_the_same_scale():
    chart = charts.columns([charts.Column("End of life", {"material": -30, "transport": 10}, -20)])
    (_, credit_top, credit), (_, top, emission) = chart.columns[0].blocks
    assert credit_top == chart.zero == approx(top + emission, abs=0.02)
    assert credit == approx(3 * emission, abs=0.05)
    assert credit_top + credit < chart.height
    assert charts.bars([30, -10]) == [(25, 75), (0, 25)]
