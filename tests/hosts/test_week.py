"""Random working weeks. XLRISK_WEEKS=20 plays that many on each host, over all the templates."""

import os
from itertools import cycle

import pytest
from support.week import NEW_DATA, Week
from support.week_calc import CalcHost
from support.week_excel import ExcelHost

SEEDS = range(int(os.environ.get("XLRISK_WEEKS", 1)))
DAYS = 5 if "XLRISK_WEEKS" in os.environ else 3
each_week = pytest.mark.parametrize(
    ("seed", "template"), list(zip(SEEDS, cycle(["currency", "currency", *NEW_DATA]), strict=False))
)


@each_week
def test_a_week_in_calc(calc, tmp_path, seed, template):
    Week(CalcHost(calc), template, seed, tmp_path).play(DAYS)


@each_week
def test_a_week_in_the_model_of_excel(addin, tmp_path, seed, template):
    Week(ExcelHost(addin), template, seed, tmp_path).play(DAYS)
