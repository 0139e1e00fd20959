"""A plugin reads its settings as the recipe reads its own values."""

import pickle

import attrs
import pytest
from click.testing import CliRunner

import batchwright
from batchwright import InputError, PowerLaw, load
from batchwright.cli import cli

ENTRY = """\
units: {currency: EUR}
plugins:
  site:
    floor: 500 ft2
    rinse: 1h 30min
    fill: 30%
    steam: 1.2 k€/d
    heated: yes
    washing:
      mixer: {price: 2 k€, at: 4 m3, exponent: 0.5}
      pump: 40
"""


@pytest.mark.parametrize(
    ("typed", "kind", "stage", "expected"),
    [
        ("90 min", "time", None, 1.5),
        ("1:30", "time", None, 1.5),
        ("2 t", "amount", None, 2000),
        ("2 m3", "size", None, 2000),
        ("20 L/min", "size", "pump", 1200),
        ("€1.2M", "money", None, 1.2e6),
        ("30%", "share", None, 0.3),
        ("1 500", "number", None, 1500),
        ("3", "count", None, 3),
        ("40", "m2", None, 40),
        ("100 ft2", "m2", None, 9.290304),
        ("240 EUR/d", "money/time", None, 10),
        ("2 m2/m3", "m2/size", "mixer", 0.002),
    ],
)
def test_quantities(read, typed, kind, stage, expected):
    settings = read(f"plugins.site.x={typed}", more=ENTRY).settings("site")
    assert settings.quantity("x", kind, stage=stage) == pytest.approx(expected)


def test_sections_laws_and_defaults(read):
    recipe = read("plugins.site.mode=Wet", more=ENTRY)
    site = recipe.settings("site")
    washing = site.section("washing")
    laws = {name: washing.cost_law(name, stage=recipe.stages[name]) for name in washing.stages()}
    assert (laws["mixer"](1000), laws["pump"]) == (pytest.approx(1000), PowerLaw(40))
    assert (site.flag("heated"), site.choice("mode", ["dry", "wet"])) == (True, "wet")
    assert (site.quantity("absent", "time", None), site.cost_law("absent", None)) == (None, None)
    assert list(site)[:2] == ["floor", "rinse"] and "fill" in site
    assert not site.section("absent") and not recipe.settings("other")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda s: s.quantity("floor", "time"),
            'plant.yaml:30:12: plugins.site.floor: "ft2" has the wrong dimension',
        ),
        (
            lambda s: s.quantity("rinse", "share"),
            "plant.yaml:31:12: plugins.site.rinse: this must be a number without",
        ),
        (lambda s: s.quantity("height", "m"), 'plant.yaml:29:3: plugins.site: "height" is missing'),
        (
            lambda s: s.only("flor"),
            'plant.yaml:30:5: plugins.site.floor: no setting is called "floor". Did you',
        ),
        (lambda s: s.section("fill"), "plant.yaml:32:5: plugins.site.fill: this must be a mapping"),
        (
            lambda s: s.section("washing").products(),
            "plant.yaml:36:7: plugins.site.washing.mixer: no product",
        ),
        (
            lambda s: s.section("washing").cost_law("mixer", stage="pump"),
            "plant.yaml:36:32: plugins.site.washing.mixer.at:",
        ),
        (
            lambda s: s.quantity("floor", "size", stage="mixr"),
            'plant.yaml:30:5: plugins.site.floor: no stage is called "mixr"',
        ),
        (lambda s: s.refuse("too hot.", "heated"), "plant.yaml:34:5: plugins.site.heated: too hot."),
    ],
)
def test_errors_keep_their_place(read, ask, message):
    recipe = read(more=ENTRY)
    recipe.settings("site").quantity("fill", "share")
    for copy in (recipe, pickle.loads(pickle.dumps(recipe)), load(recipe, ["horizon=5000"])):
        with pytest.raises(InputError) as caught:
            ask(copy.settings("site"))
        assert str(caught.value).startswith(message)


def test_a_default_is_read_like_a_written_value(read):
    site = read(more=ENTRY).settings("site")
    assert site.quantity("absent", "size", "1 m3") == 1000
    assert site.quantity("absent", "share", "30%") == 0.3
    assert site.quantity("absent", "kPa", "2 bar") == 200
    assert site.cost_law("absent", {"price": "2 k€", "at": "4 m3", "exponent": 1})(1000) == 500
    assert (site.quantity("absent", "size", "auto"), site.quantity("absent", "size", 7)) == ("auto", 7)
    with pytest.raises(batchwright.PluginError, match="own default"):
        site.quantity("absent", "time", "1 m3")


def test_a_stage_that_a_move_added_has_its_own_unit(read):
    read_as = {}

    class Site:
        @batchwright.hookimpl
        def propose_moves(self, design):
            plant = design.plant
            if "buffer" not in plant.stages:
                stage = attrs.evolve(plant.stages["dryer"], name="buffer", size_unit="m3")
                route = [*plant.steps("B"), attrs.evolve(plant.steps("B")[-1], stage="buffer")]
                yield batchwright.Move("buffer", None, plant.with_stage(stage, {"B": route}))

        @batchwright.hookimpl
        def model_terms(self, model):
            for name in set(model.stages) - {"pump"}:
                read_as[name] = model.recipe.settings("site").quantity("most", "size", "500 L", stage=name)
            return []

    batchwright.design(read(), plugins=[Site()], exact=False)
    assert (read_as["dryer"], read_as["buffer"]) == (500, 0.5)


def test_two_added_stages_of_one_name_each_have_their_unit(read):
    recipe = read()
    plant = batchwright.Plant.from_recipe(recipe)
    for unit, expected in (("m3", 0.5), ("hL", 5)):
        stage = attrs.evolve(plant.stages["dryer"], name="buffer", size_unit=unit)
        settings = plant.with_stage(stage, {}).recipe.settings("site")
        assert settings.quantity("most", "size", "500 L", stage="buffer") == expected


def test_a_changed_recipe_is_read_anew(read):
    recipe = read(more=ENTRY)
    assert recipe.settings("site").quantity("rinse", "time") == 1.5
    assert load(recipe, ["units.time=min"]).settings("site").quantity("rinse", "time") == 90
    assert (
        attrs.evolve(recipe, plugins={"site": {"rinse": 2}}).settings("site").quantity("rinse", "time") == 2
    )
    with pytest.raises(InputError, match=r"^--set: plugins.site.rinse: -1 is negative"):
        load(recipe, ["plugins.site.rinse=-1"]).settings("site").quantity("rinse", "time")


PLUGIN = """
from batchwright import hookimpl

@hookimpl
def check_settings(recipe):
    recipe.settings("site").quantity("floor", "m2")
"""


def test_a_plugin_and_its_saved_design(write, text):
    path, plugin = write(text + ENTRY), write(PLUGIN, "site.py")
    refused = CliRunner().invoke(cli, ["check", path, "--plugin", plugin, "--set", "plugins.site.floor=5 kg"])
    assert refused.exit_code == 2 and "--set: plugins.site.floor:" in refused.stderr
    batchwright.save_design(batchwright.design(load(path), plugins=[plugin], moves=[]), "design.json")
    settings = batchwright.load_design("design.json").recipe.settings("site")
    assert settings.quantity("steam", "money/time") == 50
    with pytest.raises(InputError, match=r"^plugins.site.steam: "):
        settings.quantity("steam", "time")
