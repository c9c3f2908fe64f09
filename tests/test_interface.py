"""What users see of the packages from outside: names, signatures, types and examples."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from msec_bench import read_column, replay
from msec_env import InputError, MultiSecretaryEnv, MultiSecretaryUnknownEnv
from msec_env.envs.setup import Setup
from msec_env.envs.vector import MultiSecretaryUnknownVectorEnv, MultiSecretaryVectorEnv

ROOT = Path(__file__).parents[1]
PACKAGES = ["msec_env", "msec_baselines", "msec_agents", "msec_bench"]
RELEASED = {
    "msec_env": """
        Continuous CountPolicy Demonstrator Dirichlet Distribution ExactRegret Finite InputError
        MemoryPolicy MultiSecretaryEnv MultiSecretaryUnknownEnv NotExactError Paths Picks Policy
        Problem Ramps Recorded RulePolicy Sampler Schedule SimulatedRegret ThresholdPolicy View
        action_values as_distribution decision_map exact_regret expected_picks has_exact_regret
        kleinberg mean_path offline_picks offline_value play_sequence play_sequences
        regret_by_budget regret_by_horizon relaxation_value sample_paths simulate state_values
        state_visits Clock LiveEpisode RandomHorizon WorstCase worst_case
        AssumptionWarning check_distribution RecordDecisions TextGame Assorted
    """,
    "msec_env.views": "Scales VIEWS View ViewKind",
    "msec_env.policy": """
        CountPolicy MemoryPolicy Policy Ramps RulePolicy ThresholdPolicy raw_columns toss
    """,
    "msec_env.envs": "MultiSecretaryEnv MultiSecretaryUnknownEnv",
    "msec_env.distributions": """
        DISTRIBUTIONS Continuous Dirichlet Distribution DistributionLike Finite Recorded Sampler
        Schedule as_distribution finite_part is_form_of kleinberg under_prior RandomHorizon Assorted
    """,
    "msec_env.regret": """
        ExactRegret Paths Picks SimulatedRegret action_values decision_map exact_regret
        expected_picks has_exact_regret mean_path offline_picks offline_value play_sequence
        play_sequences regret_by_budget regret_by_horizon relaxation_value sample_paths simulate
        state_values state_visits WorstCase worst_case
    """,
    "msec_baselines": """
        AdaptiveIndex BayesOptimal BestNonAdaptive BudgetRatio CertaintyEquivalent DynamicProgram
        EMSRb ExploreThenCommit FirstCome HindsightThreshold NonAdaptive Orbit PlugInBudgetRatio
        RunningRank StaticIndex SteadyDynamicProgram TopOnly action_index orbit_times
        BallQueyranne LeeHersh DiscountedBudgetRatio
    """,
    "msec_agents": """
        ALGORITHMS AgentRecord ExactRegretCallback GroundTruthCallback ObservationPolicy SB3Policy
        Settings critic_error exact_value gradient_cosine grid_observations load_agent
        load_generalist load_pretrained logit_gradients make_sb3_env read_record recipe train
        fit_learned_dp load_portable check_advantages
    """,
    "msec_agents.learners": "Algorithm BY_NAME Learner algorithm_named",
    "msec_agents.sb3_policy": "SB3Policy load_sb3_zip",
    "msec_bench": """
        SUITE TRACKS BenchResults Comparison Replay Trained bench booking_table compare load_results
        loss_map read_column replay sweep BidPriceTable bid_price_table Review review
        Task bench_algorithm published_results DecisionCosts collect
    """,
    "msec_bench.reading": "Column read_column",
    "msec_bench.paper": "Claim print_claims reproduce_paper",
    "msec_bench.suite": """
        SUITE SUITE_VERSION TRACKS BenchResults LossMap bench load_results loss_map
        published_results
    """,
    "msec_bench.sweeps": "SweepOutcome Task bench_algorithm sweep",
    "msec_bench.replaying": "Earnings Replay fitted_count replay",
    "msec_env.envs.single": "MultiSecretaryEnv MultiSecretaryUnknownEnv",
    "msec_env.envs.vector": "MultiSecretaryVectorEnv MultiSecretaryUnknownVectorEnv",
    "msec_bench.plots": "plot_decision_map",
}


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_name_imports_from_where_it_did(module):
    imported = importlib.import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(imported, name)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_listed_as_released(package):
    path = importlib.import_module(package).__path__
    names = [found.name for found in pkgutil.walk_packages(path, f"{package}.")]
    for name in [package, *(name for name in names if not name.endswith("__main__"))]:
        public = getattr(importlib.import_module(name), "__all__", [])
        assert set(public) - set(RELEASED.get(name, "").split()) == set(), name


@pytest.mark.parametrize(
    "env",
    [
        MultiSecretaryEnv,
        MultiSecretaryUnknownEnv,
        MultiSecretaryVectorEnv,
        MultiSecretaryUnknownVectorEnv,
    ],
)
def test_an_env_shows_its_real_arguments(env):
    shown = inspect.signature(env).parameters
    for name, parameter in inspect.signature(Setup).parameters.items():
        if name != "counts":
            assert shown[name].default == parameter.default


def test_an_error_names_the_argument_in_python_and_the_flag_in_the_command(msec):
    Path("fares.csv").write_text("fare\n1\n-2\n3\n")
    for call, name in (
        (lambda: replay([1, 2], budget_share=2), "budget_share"),
        (lambda: replay([1, 2], 1, fit_share=1), "fit_share"),
        (lambda: read_column("fares.csv"), "skip_negative=True"),
    ):
        with pytest.raises(InputError, match=name) as refusal:
            call()
        assert "--" not in str(refusal.value)
    command = "replay", "fares.csv", "--skip-negative"
    assert "--budget-share must be" in msec(*command, "--budget-share", 2)[2]
    assert "--fit-share 1.0 of 2 rows" in msec(*command, "--budget", 1, "--fit-share", 1)[2]
    assert "set --skip-negative" in msec("replay", "fares.csv", "--budget", 1)[2]


SLIPS = """
from msec_env import Problem, exact_regret
exact_regret("dp", Problem())
Problem(distribution=3.5)
from msec_env import exact_regrett
"""


@pytest.mark.slow
def test_mypy_rejects_a_users_slips_and_accepts_the_examples(tmp_path):
    readme = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "readme.py").write_text("\n".join(readme))
    (tmp_path / "slips.py").write_text(SLIPS)
    # As a user's project would: no strictness, and the packages under their import names.
    settings = tmp_path / "mypy.ini"
    settings.write_text(
        f"[mypy]\nmypy_path = {ROOT}, {ROOT / 'build/typing'}\nfollow_imports = silent\n"
        f"cache_dir = {ROOT / '.mypy_cache/users'}\n"
        "[mypy-scipy.*]\nignore_missing_imports = True\n"
    )
    files = [*tmp_path.glob("*.py"), *ROOT.glob("examples/*.py")]
    command = [sys.executable, "-m", "mypy", "--config-file", settings, *files]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = re.findall(r"^(\S+): error", printed, re.MULTILINE)
    assert errors == ["slips.py:3", "slips.py:4", "slips.py:5"], printed


@pytest.mark.parametrize("package", PACKAGES)
def test_the_examples_in_docstrings_hold(package):
    path = importlib.import_module(package).__path__
    names = [found.name for found in pkgutil.walk_packages(path, f"{package}.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    results = [doctest.testmod(module) for module in modules if ">>>" in inspect.getsource(module)]
    assert results
    assert sum(result.failed for result in results) == 0


def bases_with(kind, name):
    return [base for base in kind.__mro__ if name in vars(base)]


def public_objects():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            if callable(getattr(package, name)):
                yield pytest.param(getattr(package, name), id=name)


@pytest.mark.parametrize("public", list(public_objects()))
def test_a_public_name_documents_its_arguments_and_its_result(public):
    text = inspect.cleandoc(public.__doc__)
    if inspect.isclass(public) and issubclass(public, Exception):
        assert text
        return
    entries = re.findall(r"^    \**([\w, ]+):", text, re.MULTILINE)
    documented = {name for entry in entries for name in entry.split(", ")}
    assert set(inspect.signature(public).parameters) <= documented
    if inspect.isclass(public):
        for name, member in vars(public).items():
            if inspect.isroutine(member) and not name.startswith("_"):
                assert any(getattr(base, name).__doc__ for base in bases_with(public, name)), name
    else:
        assert "Returns:" in text
        assert "Raises:" in text or not inspect.signature(public).parameters
