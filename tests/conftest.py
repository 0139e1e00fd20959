"""Settings and fixtures for the whole suite."""

import json
import os

import pytest
from click.testing import CliRunner

from batchwright.cli import cli

# Tests run side by side on small arrays, where a thread pool for each only gets in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def run():
    def run(*words, code=0):
        result = CliRunner().invoke(cli, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def ask(run):
    return lambda *words, code=0: json.loads(run(*words, "--json", code=code).stdout)
