"""What was released keeps working. Each `stored/release-*` was written by that release.
From 0.3.0 on, it has only the configs that changed, and its solved problems are without their plots.

0.1.0 is commit d2d4be7, which also wrote `stored/unsaved-lists`.
`stored/edition-2` has runs that commit db1ca78 began, before `auto` sorted its walks. `stored/edition-3` has two
that 0.2.0 began. `stored/rounded-requests.npz` has those requests of all these runs whose last digits depend on the
processor, as 0.3.0 computes them. The runs in `finished` were stopped after their last sample.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from checks import assert_solves, solve
from released import interface

import rmcx
from rmcx.experiments import registry
from rmcx.experiments.config import resolve
from rmcx.inputs.documents import Layer
from rmcx.migrations import format_1
from rmcx.migrations.former_sizes import FORMER_SIZES
from rmcx.migrations.identities import FIRST_DEFAULT_METHODS, identity
from rmcx.problems.loading import load
from rmcx.runs.fingerprints import fingerprint
from rmcx.sampling.checkpoints import Checkpoint
from rmcx.shipped import CONFIGS

RELEASE = Path(__file__).parent / "stored" / "release-0.1.0"
UNSAVED_LISTS = RELEASE.parent / "unsaved-lists"
RELEASES = {folder.name.removeprefix("release-"): folder for folder in sorted(RELEASE.parent.glob("release-*"))}
THEN = {release: json.loads((folder / "interface.json").read_text()) for release, folder in RELEASES.items()}
FINGERPRINTS = {release: json.loads((folder / "fingerprints.json").read_text()) for release, folder in RELEASES.items()}
FILES = [(release, name) for release in RELEASES for name in FINGERPRINTS[release]]
INTERRUPTED = {release: RELEASES[release] / "interrupted" for release in ("0.1.0", "0.3.0", "0.4.0", "0.5.0", "0.6.0")}
INTERRUPTED |= {name: RELEASE.parent / name for name in ("edition-2", "edition-3")}
WHOLE_RUNS = {
    f"{release}/{name}": whole
    for release, folder in INTERRUPTED.items()
    for name, whole in json.loads((folder / "whole-runs.json").read_text()).items()
    if (folder / f".{name}.rmcx-checkpoint").exists()  # a run of one chunk has left no checkpoint
}
FINISHED = RELEASES["0.4.0"] / "finished"
NEW_KEYS = "a new key must default to None, or it changes the fingerprint and voids every released checkpoint"


@pytest.fixture(scope="module")
def now():
    return interface()


def released(part):
    return [(release, name) for release in RELEASES for name in THEN[release][part]]


@pytest.mark.parametrize("release", RELEASES)
def test_names_attributes_commands_and_experiments_remain(release, now):
    then = THEN[release]
    assert set(then["names"]) <= set(now["names"])
    for part in ("commands", "experiments"):
        for name, words in then[part].items():
            assert set(words) <= set(now[part][name]), name
    for name, attributes in then["attributes"].items():
        public = [attribute for attribute in attributes if not attribute.startswith("_")]
        assert now["attributes"][name][: len(public)] == public


@pytest.mark.parametrize(("release", "name"), released("functions"))
def test_a_function_takes_what_it_took(release, name, now):
    then, parameters = THEN[release]["functions"][name], now["functions"][name]
    added = [parameter for parameter in parameters if parameter not in then]
    assert [parameter for parameter in parameters if parameter in then] == then
    assert all(kind == "KEYWORD_ONLY" and default is not None for _, kind, default in added)


@pytest.mark.parametrize(("release", "name"), released("problems"))
def test_a_kind_keeps_its_keys_and_their_defaults(release, name, now):
    then, keys = THEN[release]["problems"][name], now["problems"][name]
    earlier = FIRST_DEFAULT_METHODS.get(getattr(rmcx, name).model_fields["kind"].default)
    if earlier and then["method"] == repr(earlier):  # auto takes that method wherever it had worked
        keys = keys | {"method": repr(earlier)}
    assert all(keys[key] == default for key, default in then.items() if default is not None)
    assert all(keys[key] in (None, "None") for key, default in then.items() if default is None), NEW_KEYS
    assert all(keys[key] == "None" for key in keys.keys() - then.keys()), NEW_KEYS


@pytest.mark.parametrize(("release", "name"), FILES)
def test_a_released_file_loads_and_has_its_fingerprint(release, name):
    path = RELEASES[release] / "configs" / name
    if name.startswith("problems/"):
        assert (CONFIGS / name).exists()
        settings = identity(load(path).problem)
    else:
        (config,) = resolve([registry.find(path.stem)], None, Layer.from_file(path), [])
        settings = {"profile": config.profile, **config.parameters.settings()}
    assert fingerprint(settings) == FINGERPRINTS[release][name], NEW_KEYS


@pytest.mark.parametrize(("release", "name"), [file for file in FILES if not file[1].startswith("problems/")])
def test_a_released_command_can_still_find_its_checkpoint(release, name):
    (config,) = resolve([registry.find(Path(name).stem)], None, None, [])
    known = [fingerprint(config.with_sizes(sizes).identity) for sizes in ({}, *FORMER_SIZES.get(Path(name).stem, []))]
    assert FINGERPRINTS[release][name] in known, "see former_sizes.py"


@pytest.mark.parametrize("name", ["heat", "lecture-sampling", "primer-fig3", "primer-fig4"])
def test_a_stored_config_that_lacks_a_list_gets_it_back_unless_it_was_changed(name, tmp_path):
    def read():
        return resolve([registry.find(name)], None, Layer.from_file(tmp_path / "config.yaml"), [])[0]

    shutil.copytree(UNSAVED_LISTS / name, tmp_path, dirs_exist_ok=True)
    record = json.loads((tmp_path / "run.json").read_text())
    assert fingerprint(read().identity) == record["fingerprint"]
    (tmp_path / "run.json").write_text(json.dumps(record | {"changed": ["reuse", "mixture", "distributions"]}))
    with pytest.raises(rmcx.InputError, match="did not save this list"):
        read()


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.stem for path in sorted(INTERRUPTED["0.3.0"].glob("*.yaml"))])
def test_a_released_solution_by_each_method_agrees_with_its_config_solved_again(name, cli, empty_pdfs):
    folder = RELEASES["0.3.0"] / "results" / name
    record = json.loads((folder / "run.json").read_text())
    assert fingerprint(identity(load(folder / "config.yaml").problem)) == record["fingerprint"]
    again = solve(folder / "config.yaml", out="again")
    assert again.method == record["method"]
    assert cli("compare", folder, again.paths[0].parent).exit_code == 0


def test_a_released_sweep_keeps_its_warnings_which_have_no_codes(tmp_path, sampled):
    folder = shutil.copytree(RELEASES["0.3.0"] / "results" / "sweep", tmp_path / "sweep")
    problem, stored = INTERRUPTED["0.3.0"] / "ivp-poisson.yaml", json.loads((folder / "run.json").read_text())
    with pytest.warns(UserWarning, match="too few"):
        sweep = rmcx.sweep(problem, {"samples": [5, 10]}, out=folder, resume=True, tol=None)
    assert not sampled and sweep.warnings == stored["warnings"] and sweep.warning_codes == ["uncoded"] * 2


def test_a_group_is_redrawn_as_far_as_a_release_had_run_it(cli, tmp_path, empty_pdfs):
    shutil.copytree(RELEASE / "results" / "primer-table1", tmp_path / "results" / "primer-table1")
    result = cli("plot", "all")
    assert result.exit_code == 0 and "primer-table1.png" in result.stdout and "classics-motz" in result.stderr
    assert cli("plot", "classics").exit_code == 2


@pytest.mark.wide
@pytest.mark.parametrize("command", ["run", "sweep"])
def test_what_was_begun_with_former_sizes_ends_with_them(command, cli, sampled, monkeypatch):
    """A quick experiment stands in for those that have former sizes."""
    former = {"samples": 300_000}
    monkeypatch.setitem(FORMER_SIZES, "primer-fig2", [{"samples": 200_000}, former])
    words = [command, "primer-fig2", "--jobs", 1, *["--vary", "rate=1,2"] * (command == "sweep")]
    as_then = ["--set", f"samples={former['samples']}"]
    cli(*words, *as_then, "--out", "whole")
    whole, sampled.stop = len(sampled), len(sampled) * 5 // 3
    assert cli(*words, *as_then, "--out", "cut").exit_code == 130
    sampled.stop = None
    cli(*words, "--out", "cut", "--resume")
    assert len(sampled) == 2 * whole
    for table in Path("whole").rglob("*.csv"):
        assert table.read_bytes() == Path("cut", *table.parts[1:]).read_bytes()


@pytest.mark.parametrize(("release", "name"), [file for file in FILES if file[1].startswith("problems/")])
def test_a_released_problem_file_is_solved(release, name):
    """One that is still shipped with the same settings is solved among the examples."""
    if fingerprint(identity(load(CONFIGS / name).problem)) == FINGERPRINTS[release][name]:
        pytest.skip("the same as the shipped example")
    solution = solve(RELEASES[release] / "configs" / name)
    assert solution.converged
    if "exact" in solution.tables["solution"]:
        assert_solves(solution)


@pytest.fixture
def on_any_processor(monkeypatch):
    """A request that is a stored one up to rounding gets that one's name. No stored sample may go unused."""
    stored = {}
    for path in (RELEASE.parent / "rounded-requests.npz", FINISHED / "requests.npz"):
        with np.load(path) as archive:
            stored |= {tuple(key.split(" ", 1)): numbers for key, numbers in archive.items()}
    exactly = format_1.digest_of

    def request(name, estimator, counts):
        own = np.concatenate([estimator.at.ravel(), estimator.cost, counts])
        for (digest, task), numbers in stored.items():
            if task == name and numbers.shape == own.shape and np.allclose(own, numbers, rtol=1e-7, atol=1e-10):
                return digest
        return exactly(name, estimator, counts)

    def report_unused(checkpoint):
        assert not checkpoint._unused and not (checkpoint.older and checkpoint.older.has_unused)

    monkeypatch.setattr(format_1, "digest_of", request)
    monkeypatch.setattr(Checkpoint, "report_unused", report_unused)


@pytest.mark.wide
@pytest.mark.parametrize("run", WHOLE_RUNS)
def test_a_released_checkpoint_is_resumed_to_the_released_result(run, tmp_path, sampled, on_any_processor):
    """The stored samples are kept. The rest have other digits than the release's, so a tolerance may take more."""
    (release, name), whole = run.split("/"), WHOLE_RUNS[run]
    shutil.copytree(INTERRUPTED[release], tmp_path, dirs_exist_ok=True)
    resumed = solve(tmp_path / f"{name}.yaml", out=tmp_path, resume=True).tables["solution"]
    assert 0 < sampled.parts < whole["chunks"]
    assert sampled.parts == whole["chunks_left"] or "tol:" in (tmp_path / f"{name}.yaml").read_text()
    assert np.all(
        np.abs(resumed["estimate"] - whole["estimate"]) <= 4 * np.hypot(resumed["stderr"], whole["stderr"]) + 1e-12
    )
    assert np.mean(resumed["samples"]) < 2 * np.mean(whole["samples"]), "the stored pilot runs must still serve"


@pytest.mark.wide
@pytest.mark.parametrize("name", json.loads((FINISHED / "results.json").read_text()))
def test_a_released_run_that_had_all_its_samples_ends_with_exactly_those(name, tmp_path, on_any_processor):
    shutil.copytree(FINISHED, tmp_path, dirs_exist_ok=True)
    resumed = solve(tmp_path / f"{name}.yaml", out=tmp_path, resume=True).tables["solution"]
    for column, values in json.loads((FINISHED / "results.json").read_text())[name].items():
        assert resumed[column] == pytest.approx(values, rel=1e-9, abs=1e-12), column


@pytest.mark.wide
@pytest.mark.parametrize("name", ["heat-paths", "mlwos", "integral-vegas"])
def test_a_released_run_may_be_interrupted_again(name, tmp_path, sampled, on_any_processor):
    once, twice = (shutil.copytree(INTERRUPTED["0.3.0"], tmp_path / folder) for folder in ("once", "twice"))
    whole, chunks = solve(once / f"{name}.yaml", out=once, resume=True, jobs=1), len(sampled)
    sampled.stop = 2 * chunks - 1
    with pytest.raises(KeyboardInterrupt):
        solve(twice / f"{name}.yaml", out=twice, resume=True, jobs=1)
    sampled.stop = None
    assert solve(twice / f"{name}.yaml", out=twice, resume=True, jobs=1).results == whole.results
    assert len(sampled) == 2 * chunks


@pytest.mark.wide
def test_a_released_table_keeps_its_plain_rough_solution(tmp_path, sampled, empty_pdfs, on_any_processor):
    shutil.copytree(INTERRUPTED["edition-3"], tmp_path, dirs_exist_ok=True)
    whole = json.loads((tmp_path / "whole-table2.json").read_text())
    with pytest.warns(UserWarning, match="another version"):
        run = rmcx.run("iterpdd-table2", profile="smoke", rough=[0.07], out=tmp_path, resume=True)
    assert sampled.parts == whole["chunks_left"]
    for column in ("steps", "rough_steps", "speedup"):
        assert run.tables["columns"][column] == pytest.approx(whole[column], rel=1e-9)


@pytest.mark.wide
@pytest.mark.parametrize(("release", "rule"), [("0.6.0", "has_walks_apart"), ("0.7.0", "has_repeats_apart")])
def test_a_released_figure_4_keeps_its_requests(release, rule, tmp_path, sampled, empty_pdfs, monkeypatch):
    def run(out, **options):
        return rmcx.run("iterpdd-fig4", profile="smoke", rough=[0.62], out=tmp_path / out, jobs=1, **options)

    with monkeypatch.context() as as_then:
        as_then.setattr("rmcx.sampling.checkpoints.__version__", release)
        as_then.setattr(f"rmcx.experiments.iterpdd.fig4.{rule}", lambda sampler: True)
        whole, chunks = run("whole"), len(sampled)
        sampled.stop = 2 * chunks - 3
        with pytest.raises(KeyboardInterrupt):
            run("cut")
    sampled.stop = None
    with pytest.warns(UserWarning, match="another version"):
        resumed = run("cut", resume=True)
    assert len(sampled) == 2 * chunks
    assert np.array_equal(resumed.tables["measured"]["speedup"], whole.tables["measured"]["speedup"])


def test_stored_samples_that_go_unused_are_a_warning(tmp_path, monkeypatch):
    shutil.copytree(INTERRUPTED["0.1.0"], tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(format_1, "digest_of", lambda name, estimator, counts: f"another {name}")
    with pytest.warns(UserWarning) as caught:
        rmcx.solve(tmp_path / "ivp.yaml", out=tmp_path, resume=True)
    assert any("did not fit this run, and were drawn again" in str(each.message) for each in caught)
