"""The quick look for installed plugins finds what `importlib.metadata` finds, however they are installed."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

LISTING = """
import json, sys
{before}
from batchwright.hooks.installed import installed_plugins
found = [(plugin.name, plugin.module, plugin.origin) for plugin in installed_plugins()]
was_quick = "importlib.metadata" not in sys.modules
from importlib.metadata import entry_points
expected = [(point.name, point.module) for point in entry_points(group="batchwright")]
print(json.dumps([found, expected, was_quick]))
"""
FINDER = """
class Finder:
    find_spec = staticmethod(lambda *_: None)

    def find_distributions(self, context):
        from importlib.metadata import Distribution
        return [Distribution.at("hidden/acme-1.0.dist-info")]

sys.meta_path.append(Finder())
"""


def package(record, entry_points="[batchwright]\nextra = acme.extra:plugin\n"):
    text = "Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n"
    title = "METADATA" if record.endswith("dist-info") else "PKG-INFO"
    return {f"{record}/{title}": text, f"{record}/entry_points.txt": entry_points}


def listed(folder, files, path="", before=""):
    """The outside plugins by name with their origins, and whether the quick look was enough."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    command = [sys.executable, "-c", LISTING.format(before=before)]
    settings = os.environ | {"PYTHONPATH": str(folder / path)}
    done = subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    found, expected, was_quick = json.loads(done.stdout)
    assert sorted(plugin[:2] for plugin in found) == sorted(expected)
    return {name: origin for name, _, origin in found if origin != "built in"}, was_quick


def test_the_quick_look_is_enough_beside_packages_without_plugins(tmp_path):
    files = package("acme-1.0.dist-info", "[console_scripts]\nacme = acme:main\n") | {"old.egg-info": ""}
    assert listed(tmp_path, files, path="missing") == ({}, True)


@pytest.mark.parametrize(
    ("record", "path", "before"),
    [
        ("acme-1.0.dist-info", "missing", ""),
        ("site/acme-1.0.dist-info", "site", ""),
        ("site/acme.egg-info", "site", ""),
        ("acme-1.0.egg/EGG-INFO", "acme-1.0.egg", ""),
        ("hidden/acme-1.0.dist-info", "", FINDER),
    ],
    ids=["working folder", "wheel", "egg-info", "egg", "own finder"],
)
def test_a_package_with_a_plugin_is_found(record, path, before, tmp_path):
    assert listed(tmp_path, package(record), path, before) == ({"extra": "package acme"}, False)


def test_a_package_in_an_archive_is_found(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.zip", "w") as archive:
        for name, text in package("acme-1.0.dist-info").items():
            archive.writestr(name, text)
    assert listed(tmp_path, {}, "site.zip") == ({"extra": "package acme"}, False)
