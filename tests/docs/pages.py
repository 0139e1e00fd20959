"""Doing what a page of the manual says, in order, in the working folder.

| Fence                | What happens                                                               |
|----------------------|----------------------------------------------------------------------------|
| any, `title="a.py"`  | It is written to that file.                                                |
| `console`            | Each `$ batchwright ...` or `$ python ...` is run.                         |
| `python`             | It is run, after the page's earlier ones; as a doctest if it begins `>>>`. |
| others, such as `sh` | Nothing.                                                                   |

Output shown under a command may be cut, but each of its words and figures must be in the real output.
A command must exit 0, or with the code in a comment such as `# exit 3`. One that shows its output may also
exit 2 or 3.
"""

import doctest
import importlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner
from markdown_it import MarkdownIt

from batchwright.cli import cli

FIGURE = r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?"
UNSTEADY = rf"{FIGURE} ?(?:s\b|ms\b|seconds|(?:moves )?considered)|\"seconds\": {FIGURE}"
"""Timings, and the length of a search, which depend on the machine."""
TOLERANCE = 2e-3


def follow(page):
    namespace = {"__name__": "__main__"}
    for fence in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        if fence.type != "fence":
            continue
        language, line = fence.info.partition(" ")[0], fence.map[0] + 1
        if title := re.search(r'title="(.+?)"', fence.info):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(fence.content, encoding="utf-8")
            importlib.invalidate_caches()
        elif language == "console":
            for entry in re.split(r"(?m)^\$ ", fence.content.replace("\\\n", " "))[1:]:
                command, _, shown = entry.partition("\n")
                _run(command, shown, f"{page.name}:{line}: $ {command}")
        elif language in ("python", "pycon") and fence.content.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(fence.content, namespace, page.name, str(page), line)
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed, f"{page.name}:{line}: the output differs"
            namespace.update(test.globs)
        elif language == "python":
            exec(compile("\n" * line + fence.content, str(page), "exec"), namespace)


def _run(command, shown, place):
    program, *words = shlex.split(command, comments=True)
    assert program in ("batchwright", "python") and not {"|", "&&"} & set(words), (
        f"{place}\nThis cannot be run here. Put it in a fence marked sh."
    )
    target = words[-1] if words[-2:-1] == [">"] else None
    words = words[:-2] if target else words
    if program == "python":
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True)
        code, output = done.returncode, done.stdout + done.stderr
    else:
        done = CliRunner().invoke(cli, words, prog_name=program, catch_exceptions=False)
        code, output = done.exit_code, done.output
    if target:
        Path(target).write_text(done.stdout, encoding="utf-8")

    stated = re.search(r"#.*\bexit\D*(\d)", command)
    allowed = [int(stated[1])] if stated else [0, 2, 3] if shown.strip() else [0]
    assert code in allowed, f"{place}\nIt exits with {code}:\n{output}"
    missing = _not_in(output, shown)
    assert not missing, f"{place}\nThe page shows {', '.join(missing)}, but the output is:\n{output}"


def _not_in(output, shown):
    shown = re.sub(UNSTEADY, "", shown)
    words = set(re.findall(r"[^\W\d]\w*", output))
    figures = [float(figure.replace(",", "")) for figure in re.findall(FIGURE, output)]

    def holds(text):
        value = float(text.replace(",", ""))
        last_digit = 10.0 ** -len(text.partition(".")[2]) if "." in text else 0
        return any(abs(figure - value) <= TOLERANCE * value + last_digit * 1.001 for figure in figures)

    lost = [word for word in re.findall(r"[^\W\d]\w*", shown) if word not in words]
    return list(dict.fromkeys(lost + [text for text in re.findall(FIGURE, shown) if not holds(text)]))
