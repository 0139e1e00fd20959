"""Charts under a user's Matplotlib backend and settings."""

import io
import os
import re
import subprocess
import sys
from importlib import resources
from pathlib import Path

import matplotlib
import pytest

from batchwright import charts, compare, risk, sweep
from batchwright.presenting.charts import palette

RECIPE = str(Path(__file__).parents[2] / "recipes" / "flatz.yaml")
LOUD = {
    "text.usetex": True,
    "font.size": 30,
    "font.family": "serif",
    "font.sans-serif": ["No Such Font"],
    "axes.facecolor": "black",
    "axes.grid": True,
    "xtick.major.size": 20,
    "figure.autolayout": True,
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "svg.image_inline": False,
}


def python(*arguments, folder, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_every_chart_is_the_same_under_any_settings_and_leaves_them_alone(penicillin, retrofit):
    studies = [
        compare(penicillin, penicillin),
        sweep(RECIPE, {"horizon": [4800]}),
        risk(retrofit.recipe, retrofit),
    ]

    def drawn():
        figures = [getattr(charts, name)(penicillin) for name in charts.__all__ if name != "to_svg"]
        for figure in [*figures, *(study.chart() for study in studies)]:
            figure.savefig(image := io.BytesIO(), format="png", dpi=40)
            yield image.getvalue(), charts.to_svg(figure)

    plain = list(drawn())
    with matplotlib.rc_context(LOUD):
        before = dict.copy(matplotlib.rcParams)
        assert list(drawn()) == plain
        assert dict.copy(matplotlib.rcParams) == before


@pytest.mark.parametrize("backend", ["module://no_such.backend", "no_such_backend"])
def test_the_commands_ignore_the_backend_and_the_matplotlibrc(tmp_path, backend):
    (tmp_path / "matplotlibrc").write_text("backend: TkAgg\ntext.usetex: True\nno.such.key: 1\n")
    done = python(
        "-m",
        "batchwright",
        "design",
        RECIPE,
        "--report",
        "r.html",
        "--json",
        folder=tmp_path,
        MPLBACKEND=backend,
    )
    said = [line for line in done.stderr.splitlines() if '"economics"' not in line]
    assert said == ["Wrote r.html."] and "<svg" in (tmp_path / "r.html").read_text("utf-8")


def test_the_users_backend_still_reaches_their_own_figures(tmp_path):
    script = (
        "import os, batchwright.charts, matplotlib; print(os.environ['MPLBACKEND'], matplotlib.get_backend())"
    )
    assert python("-c", script, folder=tmp_path, MPLBACKEND="pdf").stdout.split() == ["pdf", "pdf"]


def test_no_chart_has_colours_of_its_own():
    for file in resources.files("batchwright.presenting.charts").iterdir():
        if file.name.endswith(".py") and file.name != Path(palette.__file__).name:
            assert not re.findall(r'"#[0-9a-f]{6}"', file.read_text("utf-8")), file.name
