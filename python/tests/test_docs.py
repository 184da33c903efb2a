"""The manual's examples run, and print what it says."""

import doctest
import re
import shutil
from pathlib import Path

import pytest
import tspfarm

ROOT = Path(__file__).resolve().parents[2]


def test_the_packages_own_example():
    assert doctest.testmod(tspfarm) == (0, 3)


@pytest.mark.filterwarnings("ignore:no workers")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_a_page(page, farm, monkeypatch):
    shutil.copytree(ROOT / "examples", farm.directory / "examples")
    monkeypatch.chdir(farm.directory)
    for name, value in farm.variables.items():
        monkeypatch.setenv(name, value)
    farm.start("worker")
    blocks, names = re.findall(r"```py(?:thon|con)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    assert blocks
    for block in blocks:
        if block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs
        else:
            exec(block, names)


def test_the_reference_names_all_that_is_public():
    reference = (ROOT / "docs/python.md").read_text()
    assert [name for name in [*tspfarm.__all__, *tspfarm.Options.__annotations__] if name not in reference] == []
