"""A wheel and a git URL, installed into scratch environments and run outside the checkout."""

import importlib.util
import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "docs" / "examples" / "split_task"
FLATZ = 5_665_200  # Espuña (1994), for the two products of Flatz (1980).
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check", "--no-cache-dir")


class Environment:
    """A virtual environment that borrows this one's third-party packages, so that it needs no network."""

    def __init__(self, folder):
        self.home, self.work = folder / "venv", folder / "work"
        self.work.mkdir()
        venv.create(self.home, symlinks=os.name != "nt", with_pip=importlib.util.find_spec("pip") is None)
        paths = sysconfig.get_paths("venv", vars={"base": str(self.home), "platbase": str(self.home)})
        self.scripts = Path(paths["scripts"])
        # These folders come last, and their own .pth files (an editable checkout) are not read.
        borrowed = [
            path for path in sys.path if path in (*site.getsitepackages(), site.getusersitepackages())
        ]
        Path(paths["purelib"], "borrowed.pth").write_text("\n".join(borrowed))

    def run(self, program, *words):
        return run(self.scripts / program, *words, cwd=self.work)

    def install(self, *sources):
        self.run("python", "-m", "pip", "install", *OFFLINE, "--ignore-installed", "--no-compile", *sources)

    def json(self, *words):
        return json.loads(self.run("batchwright", *words, "--json"))


def run(*words, cwd):
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("PYTHONPATH", "GIT_"))
    }
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """The wheel is built from the source distribution, which tests that too."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    environment = Environment(folder)
    environment.install(*folder.glob("*.whl"))
    return environment


@pytest.fixture
def from_git(tmp_path):
    """The repository is a fresh one, so that work not yet committed is tested too."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    repository = tmp_path / "repository"
    for name in ("framework", "plugins", "recipes"):
        shutil.copytree(ROOT / name, repository / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Copy the source"]):
        run("git", *words, cwd=repository)
    environment = Environment(tmp_path)
    environment.install(f"git+{repository.as_uri()}")
    return environment


@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_an_install_designs_outside_the_checkout(request, source):
    environment = request.getfixturevalue(source)
    script = "import batchwright as a, batchwright_plugins as b; print(a.__file__, b.__file__, sep='\\n')"
    for file in environment.run("python", "-c", script).splitlines():
        assert Path(file).is_relative_to(environment.home)
        assert Path(file).with_name("py.typed").exists()

    environment.run("batchwright", "init", "flatz")
    result = environment.json("design", "flatz.yaml")
    assert result["objective"] == pytest.approx(FLATZ, rel=2e-3)
    assert [line for line in result["warnings"] if '"economics"' not in line] == []


def test_the_wheel_has_what_a_report_needs(from_wheel):
    from_wheel.run("batchwright", "init", "plant.yaml")
    script = "import batchwright as b; b.write_report(b.design('plant.yaml', moves=[]), 'plant.html')"
    from_wheel.run("python", "-c", script)
    assert "<svg" in (from_wheel.work / "plant.html").read_text(encoding="utf-8")


def test_outside_plugins_install_beside_the_wheel(from_wheel):
    work = from_wheel.work
    shutil.copytree(EXAMPLE, work / "split_task")
    from_wheel.run("batchwright", "plugins", "new", "my_move")
    from_wheel.install("./split_task", "./my_move")
    for package in ("split_task", "my_move"):
        assert "2 passed" in from_wheel.run("python", "-m", "pytest", "-q", package)
    shutil.copy(work / "split_task" / "slow_reaction.yaml", work)
    for package in ("split_task", "my_move"):
        shutil.rmtree(work / package)

    listed = from_wheel.json("plugins")["plugins"]
    assert listed["split_task"]["origin"] == "package batchwright-split-task"
    assert listed["my_move"]["origin"] == "package batchwright-my-move"

    # A cycle of T hours needs vessels of 100·T litres, each at 1000·V^0.6. The dryer allows 8 h, which takes
    # two reactors (3 prices in all) or one and its half-price second vessel (2.5). Halving the cycle again
    # doubles the count and saves only a third of each price; the other counts leave a vessel idle.
    price = 1000 * 800**0.6
    split = from_wheel.json("design", "slow_reaction.yaml")
    assert list(split["stages"]) == ["reactor", "reactor_2", "dryer"]
    assert split["objective"] == pytest.approx(2.5 * price, rel=1e-4)
    doubled = from_wheel.json("design", "slow_reaction.yaml", "--moves", "my_move", "--no-exact")
    assert doubled["objective"] == pytest.approx(3 * price, rel=1e-4)
