"""Comparisons on several problems, and on the suite."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
import xarray

import qground
from qground.workflows.task import Progress

WELL = {"potential": {"kind": "harmonic"}, "grid": {"points": 61}}
CONDENSATE = WELL | {"interaction": {"kind": "contact", "strength": 5}}
PLUGIN = """
import numpy as np, qground
print("loading")

@qground.register
def gaussian(problem, rng):
    print("running")
    return problem.vector(lambda x: np.exp(-x**2 / 2))
"""


def test_the_profile_divides_by_the_least_work_and_counts_never_as_unsolved():
    found = qground.compare([WELL, WELL, CONDENSATE], methods=["cg", "lanczos"], seeds=1, targets=[1e-3])
    assert found.unsupported == {"problem 3": ["lanczos"]}

    def with_work(problem, **work):
        methods = {
            label: replace(problem.methods[label], work_to_targets=np.array([[it]]))
            for label, it in work.items()
        }
        return replace(problem, methods=methods)

    first, second, third = found.problems
    problems = [
        with_work(first, cg=10, lanczos=40),
        with_work(second, cg=60, lanczos=30),
        with_work(third, cg=math.inf),
    ]
    ratios = replace(found, problems=problems).work_ratios()
    assert {name: list(it[:, 0]) for name, it in ratios.items()} == {
        "cg": [1, 2, math.inf],
        "lanczos": [4, 1, math.inf],
    }


def test_a_method_that_one_input_does_not_ask_for_is_not_ranked():
    found = qground.compare(
        [WELL | {"methods": {"cg": {}, "lanczos": {}}}, WELL | {"methods": {"cg": {}}}], seeds=1
    )
    assert list(found.work_ratios()) == ["cg"]
    assert list(found.problems[0].methods) == ["cg", "lanczos"]


def test_one_label_for_two_kinds_is_not_ranked():
    inputs = [WELL | {"methods": {"m": {"kind": kind}}} for kind in ("cg", "lanczos")]
    assert not qground.compare(inputs, seeds=1).work_ratios()


def test_a_target_within_rounding_is_pointed_out():
    assert "rounding" in qground.compare(WELL, methods=["cg"], targets=[1e-30]).warnings[0]


def test_each_problem_is_the_comparison_that_it_would_be_alone(command, tmp_path):
    (tmp_path / "<b>.toml").write_text('[units]\nenergy = "eV"\n[potential]\nkind = "morse"\n')
    flags = "--method cg --method imaginary-time --seeds 2 --targets 1e-6,1e-3 --json"
    ran = command(f"compare well.toml <b>.toml {flags} --jobs 2")
    problems = json.loads(ran.out)["problems"]
    assert [(it["name"], it["units"]["energy"], it["targets"]) for it in problems] == [
        ("well", "hartree", [1e-3, 1e-6]),
        ("<b>", "eV", [1e-3, 1e-6]),
    ]
    alone = json.loads(command(f"compare <b>.toml {flags}").out)
    assert alone.keys() <= problems[1].keys()
    for name in ("errors", "work", "median_work_to_target"):
        assert alone["methods"]["imaginary-time"][name] == problems[1]["methods"]["imaginary-time"][name]
    assert command("show outputs/comparison.h5 --json").out == ran.out

    assert [command(f"{name} outputs/comparison.h5").status for name in ("export", "report")] == [0, 0]
    with open("outputs/comparison.targets.csv", newline="") as file:
        assert [row["energy unit"] for row in csv.DictReader(file)] == ["hartree"] * 4 + ["eV"] * 4
    with xarray.open_datatree("outputs/comparison.h5", engine="h5netcdf") as tree:
        assert tree["problems/<b>/targets"].attrs["units"] == "eV"
    page = (tmp_path / "outputs/comparison.html").read_text()
    assert "performance profile" in page and "<b>" not in page


def test_an_interrupted_comparison_resumes(tmp_path, monkeypatch):
    def interrupt(self, done, total):
        if done == 4:
            raise KeyboardInterrupt

    options = {"methods": ["imaginary-time"], "seeds": 3, "output": tmp_path / "many.h5", "resume": True}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "count", interrupt)
        qground.compare([WELL, CONDENSATE, WELL], **options)
    assert [it.methods["imaginary-time"].runs for it in qground.load(options["output"]).problems] == [3, 1]
    resumed = qground.compare([WELL, CONDENSATE, WELL], **options)
    assert resumed.trusted and [it.methods["imaginary-time"].agreed for it in resumed.problems] == [3, 3, 3]


def test_the_suite_has_twelve_problems_that_cg_solves(command):
    ran = command("compare --suite --method cg --json")
    problems = {it["name"]: it for it in json.loads(ran.out)["problems"]}
    assert (ran.status, ran.err, len(problems)) == (0, "", 12)
    assert all(it["methods"]["cg"]["fraction_reached"] == [1] * 5 for it in problems.values())
    known = {"oscillator": 0.5, "morse": 2.375, "pole": -0.5}
    assert {name: problems[name]["energies"][0] for name in known} == pytest.approx(known, abs=2e-3)


@pytest.mark.parametrize(
    "line", ["solve well.toml", "compare well.toml --seeds 2", "sweep well.toml --vary seed=1,2"]
)
def test_a_plugin_adds_a_method_to_a_command(line, command, tmp_path, registries):
    (tmp_path / "mine.py").write_text(PLUGIN)
    assert "--plugin" in command(f"{line} --method gaussian").err
    ran = command(f"{line} --plugin mine.py --method gaussian --json")
    assert ran.status == 0 and json.loads(ran.out)["trusted"]
    assert '"agrees"' in ran.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare", "no input"),
        ("compare well.toml --targets 1e-3,big", "positive errors"),
        ("compare well.toml --max-work 0", "positive number"),
        ("compare well.toml missing.toml", "missing.toml"),
        ("solve well.toml --plugin missing.py", "no such file"),
        ("solve well.toml --plugin well.toml", "raised NameError in well.toml, line 1"),
    ],
)
def test_bad_arguments_are_explained(line, message, command):
    ran = command(line)
    assert ran.status == 2 and message in ran.err
