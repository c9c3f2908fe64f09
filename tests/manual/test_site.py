"""The reference leaves nothing out. `make docs` itself shows that the site builds."""

import importlib
import re
from pathlib import Path

import pytest

from msec_agents import ALGORITHMS
from msec_bench.resolve.policies import BASELINES
from msec_env.distributions import DISTRIBUTIONS
from msec_env.views import VIEWS

DOCS = Path(__file__).parents[2] / "docs"


def test_every_name_that_users_type_is_on_its_page():
    pages = {
        "policies.md": BASELINES,
        "distributions.md": DISTRIBUTIONS,
        "environment.md": VIEWS,
        "training.md": ALGORITHMS,
    }
    for page, names in pages.items():
        text = (DOCS / page).read_text("utf-8")
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("package", ["msec_env", "msec_baselines", "msec_agents", "msec_bench"])
def test_the_reference_lists_each_public_name_once(package):
    page = (DOCS / "reference" / f"{package}.md").read_text("utf-8")
    listed = " ".join(re.findall(r"\{public-names\} \w+([^`]+)", page)).split()
    assert sorted(listed) == sorted(importlib.import_module(package).__all__)
