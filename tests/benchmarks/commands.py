"""Whole commands on the published cases, best of three: `python -m tests.benchmarks.commands`."""

import subprocess
import sys
import tempfile
import time

from tests.published import CASES, RECIPES


def seconds(*words):
    def once():
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "batchwright", *words], check=True, capture_output=True)
        return time.perf_counter() - started

    return min(once() for _ in range(3))


def main():
    print(f"{seconds('--help'):5.2f} s  --help")
    for name, overrides, *_ in CASES:
        sets = [word for override in overrides for word in ("--set", override)]
        taken = seconds("design", RECIPES / f"{name}.yaml", *sets)
        print(f"{taken:5.2f} s  design {name} {' '.join(overrides)}")
    with tempfile.TemporaryDirectory() as folder:
        for recipe in [RECIPES / "penicillin.yaml", RECIPES / "vaselenak.yaml", *sys.argv[1:]]:
            seconds("design", recipe, "--output", f"{folder}/design.json")
            taken = seconds("report", f"{folder}/design.json", "--report", f"{folder}/design.html")
            print(f"{taken:5.2f} s  report {recipe}")


if __name__ == "__main__":
    main()
