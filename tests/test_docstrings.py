"""The examples in docstrings."""

import doctest
import importlib
import pkgutil

import batchwright


def test_docstring_examples_hold():
    names = [module.name for module in pkgutil.walk_packages(batchwright.__path__, "batchwright.")]
    results = [doctest.testmod(importlib.import_module(name), verbose=False) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert not sum(result.failed for result in results)
