import json

import pytest
from click.testing import CliRunner

from batchwright.cli import cli


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def run():
    def run(*words, code=0):
        result = CliRunner().invoke(cli, [str(word) for word in words])
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def ask(run):
    return lambda *words, code=0: json.loads(run(*words, "--json", code=code).stdout)
