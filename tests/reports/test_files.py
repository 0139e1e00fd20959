"""No output replaces an input; a replaced file keeps its permissions; pipes work."""

import json
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner

import batchwright
from batchwright import InputError, write_atomically
from batchwright.cli import cli

posix = pytest.mark.skipif(os.name != "posix", reason="it needs links, modes and pipes")
RECIPE = """
horizon: 1000
stages: {pot: {size: {min: 100, max: 5000}, cost: {factor: 100}}}
products: {A: {demand: 60000}}
routes: products.csv
scenarios: {other: {routes: other.csv}}
"""
TABLE = "product,stage,size_factor,time\nA,pot,2,10\n"
RULE = "from batchwright import hookimpl\n\n@hookimpl\ndef veto_move():\n    return None\n"
WRITERS = [
    "design plant.yaml --output",
    "design plant.yaml --xlsx",
    "design plant.yaml --write html",
    "rate plant.yaml --design saved.json --output",
    "report plant.yaml --design saved.json --xlsx",
    "moves plant.yaml --design saved.json --output",
    "compare plant.yaml saved.json --csv",
    "sweep plant.yaml --vary horizon=900 --csv",
    "sweep plant.yaml --vary horizon=900 --checkpoint",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "plant.yaml": RECIPE,
        "products.csv": TABLE,
        "other.csv": TABLE,
        "rule.py": RULE,
    }.items():
        Path(name).write_text(text)
    batchwright.save_design(batchwright.design("plant.yaml"), "saved.json")
    Path("sub").mkdir()


@pytest.fixture
def refused(monkeypatch):
    """Runs a command that must exit 2 before any search, and change no file."""

    def files():
        return {
            path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.suffix != ".pyc"
        }

    def refused(command):
        monkeypatch.setattr("batchwright.search.engine.Search.run", lambda _: pytest.fail("it searched"))
        before, done = files(), CliRunner().invoke(cli, command.split())
        assert (done.exit_code, files()) == (2, before), done.output
        return done.stderr

    return refused


def shell(command):
    program = f'batchwright() {{ "{sys.executable}" -m batchwright "$@"; }}; set -o pipefail; {command}'
    return subprocess.run(["bash", "-c", program], capture_output=True)


@pytest.mark.parametrize("writer", WRITERS)
def test_no_command_replaces_any_of_its_inputs(refused, writer):
    keeps_design = "saved.json" in writer and not writer.startswith("moves")  # That steps on in one file.
    for name in ["plant.yaml", "products.csv", "rule.py", *["saved.json"] * keeps_design]:
        assert "reads it" in refused(f"{writer} {name} --plugin rule.py")


@posix
@pytest.mark.parametrize(
    "spelling", ["./products.csv", "sub/../products.csv", "soft", "hard", "here/products.csv"]
)
def test_no_spelling_hides_an_input(refused, spelling):
    os.symlink("products.csv", "soft")
    os.link("products.csv", "hard")
    os.symlink(".", "here")
    assert "reads it" in refused(f"design plant.yaml --output {spelling}")


@posix
@pytest.mark.parametrize(
    "command",
    [
        "design plant.yaml --csv .",
        "design plant.yaml --write csv sub/..",
        "design plant.yaml --csv sub",
        "compare plant.yaml --csv other.csv",
        "sweep plant.yaml --vary routes=products.csv,other.csv --csv other.csv",
        "risk plant.yaml --chart table.svg",
        "report saved.json --output saved.json",
    ],
)
def test_inputs_are_found_in_folders_scenarios_and_points(refused, command):
    os.symlink("../plant.yaml", "sub/moves.csv")
    os.symlink("products.csv", "table.svg")
    assert "reads it" in refused(command)


@pytest.mark.parametrize(
    "command",
    [
        "design plant.yaml --csv sub --output sub/summary.csv",
        "sweep plant.yaml --vary horizon=900 --csv a --checkpoint a",
    ],
)
def test_two_outputs_cannot_share_a_file(refused, command):
    assert "another output" in refused(command)


def test_a_folder_may_hold_inputs_of_other_names_and_gets_just_the_declared_files():
    from batchwright_plugins.reports.csv import FILES

    before = set(os.listdir())
    batchwright.write_report(
        batchwright.design(batchwright.load(Path("plant.yaml"), scenario="other")), ".", "csv"
    )
    assert set(os.listdir()) == before | set(FILES) - {
        "scenarios.csv",
        "years.csv",
        "seasons.csv",
        "suggestions.csv",
    }


def test_an_input_that_an_outside_report_replaces_is_put_back():
    Path("dump.py").write_text(
        "from batchwright import hookimpl\n\n@hookimpl\ndef write_report(path):\n"
        "    (path / 'products.csv').write_text('gone')\n"
    )
    done = CliRunner().invoke(cli, ["design", "plant.yaml", "--plugin", "dump.py", "--write", "dump", "."])
    assert (done.exit_code, Path("products.csv").read_text()) == (2, TABLE) and "put back" in done.stderr


def test_the_python_functions_protect_what_the_result_came_from(tmp_path, monkeypatch):
    result, saved = (
        batchwright.design("plant.yaml", plugins=["rule.py"]),
        batchwright.load_design("saved.json"),
    )
    monkeypatch.chdir("sub")
    for write in (
        lambda: batchwright.save_design(result, "../products.csv"),
        lambda: batchwright.save_design(result, "../rule.py"),
        lambda: batchwright.write_report(result, tmp_path, "csv"),
        lambda: batchwright.write_report(batchwright.rate(saved.recipe, saved), "../saved.json", "html"),
        lambda: batchwright.sweep(result.recipe, {"horizon": [900]}, checkpoint="../products.csv"),
    ):
        with pytest.raises(InputError, match="reads it"):
            write()
    batchwright.save_design(batchwright.fit_whole_batches(saved), "../saved.json")
    assert batchwright.load_design("../saved.json").whole_batches


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755])
def test_a_replaced_file_keeps_its_permissions_and_its_links(mode):
    Path("sub/real").touch()
    os.chmod("sub/real", mode)
    os.symlink("sub/real", "link")
    write_atomically("link", "new")
    assert (stat.S_IMODE(os.stat("sub/real").st_mode), Path("sub/real").read_text()) == (mode, "new")
    assert Path("link").is_symlink() and os.listdir("sub") == ["real"]


@posix
@pytest.mark.parametrize(
    ("name", "cause"), [("locked", "read-only"), ("dangling", "does not exist"), ("ring", "links")]
)
def test_a_file_that_cannot_be_replaced_is_reported_before_the_search(refused, name, cause):
    Path("locked").touch(0o444)
    os.symlink("absent/file", "dangling")
    os.symlink("ring", "ring")
    assert cause in refused(f"design plant.yaml --output {name}")


@posix
def test_a_named_pipe_is_written_to_and_stays():
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(Path("pipe").read_text)
        assert CliRunner().invoke(cli, ["design", "plant.yaml", "--output", "pipe"]).exit_code == 0
    assert json.loads(read.result())["objective"] == pytest.approx(120_000) and Path("pipe").is_fifo()


@posix
def test_standard_output_carries_the_file_alone():
    done = shell("batchwright design plant.yaml --output /dev/stdout | cat")
    assert json.loads(done.stdout)["recipe"]["horizon"] == 1000 and b"Cost 120,000" in done.stderr
    shell("echo first > log; batchwright compare plant.yaml --csv /dev/stdout >> log")
    assert Path("log").read_text().startswith("first\nitem,differs,base,other\n")
    assert shell("batchwright design plant.yaml --output /dev/stdout >> plant.yaml").returncode == 2
    assert shell("batchwright design plant.yaml --json --xlsx /dev/stdout").returncode == 2


@posix
def test_process_substitution_takes_a_report_and_a_chart():
    done = shell(
        "batchwright design plant.yaml --report >(cat > page) && wait $! "
        "&& batchwright risk plant.yaml --chart >(cat > chart) && wait $!"
    )
    assert done.returncode == 0, done.stderr
    assert "</html>" in Path("page").read_text("utf-8") and Path("chart").read_bytes().startswith(b"\x89PNG")
