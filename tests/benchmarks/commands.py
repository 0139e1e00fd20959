"""Whole commands on the bundled recipes, in processor seconds, best of three.

python -m tests.benchmarks.commands [projects] [published] [reports]
"""

import json
import sys
import tempfile

from tests.benchmarks.measuring import command
from tests.published import CASES, RECIPES

PROJECTS = ("api_bay", "brewery", "antibodies", "contract_bay")


def best(*words):
    return min(command(*words) for _ in range(3))


def design(name, overrides=()):
    sets = [word for override in overrides for word in ("--set", override)]
    run = best("design", RECIPES / f"{name}.yaml", "--json", *sets)
    found = json.loads(run.output)
    figures = f"{run.seconds:5.2f} s {run.megabytes:4.0f} MB {found['objective']:12,.0f} {found['status']:8}"
    print(figures, name, *overrides, flush=True)


def projects():
    for name in PROJECTS:
        design(name)


def published():
    for name, overrides, *_ in CASES:
        design(name, overrides)


def reports():
    print(f"{best('--help').seconds:5.2f} s  --help")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("vaselenak", "penicillin", "api_bay"):
            command("design", RECIPES / f"{name}.yaml", "--output", f"{folder}/design.json")
            run = best("report", f"{folder}/design.json", "--report", f"{folder}/design.html")
            print(f"{run.seconds:5.2f} s  report {name}", flush=True)


if __name__ == "__main__":
    parts = {"projects": projects, "published": published, "reports": reports}
    for part in sys.argv[1:] or parts:
        parts[part]()
