import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from evoforecast._utils.fingerprint import fingerprint

SOURCE = """
import math
OFFSET = {"x": 1}
def helper(x):
    return math.sqrt(x) + OFFSET["x"]
def objective(settings, power=2):
    return helper(settings["x"]) ** power in {"a", "b", "c"}
"""


def of_source(text):
    scope = {"__name__": "users_module"}
    exec(text, scope)
    return fingerprint(scope["objective"])


@pytest.mark.parametrize(("old", "new"), [('"x": 1', '"x": 2'), ("sqrt", "exp"), ("power=2", "power=3"), ("**", "*")])
def test_an_edit_of_the_code_or_of_what_it_names_shows(old, new):
    assert of_source(SOURCE) != of_source(SOURCE.replace(old, new))


def test_comments_and_another_process_change_nothing():
    script = (
        f"# A comment.\n{SOURCE}\nfrom evoforecast._utils.fingerprint import fingerprint\nprint(fingerprint(objective))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == of_source(SOURCE)


def test_data_counts():
    assert fingerprint(partial(np.add, np.zeros(3))) != fingerprint(partial(np.add, np.ones(3)))


def test_a_functions_own_bookkeeping_does_not_count():
    calls, counts, total = [], {"calls": 0}, 0

    def objective(settings):
        nonlocal total
        calls.append(settings)
        counts["calls"] += 1
        total += 1

    before = fingerprint(objective)
    objective({})
    assert fingerprint(objective) == before
