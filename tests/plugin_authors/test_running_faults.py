"""Plugins that load, and then break their hook's contract. None may lead to a wrong design."""

import json

import pytest

BEST = 3 * 1000 * 800**0.6  # Two reactors and a dryer, on an 8 h cycle.


def hook(signature, *lines):
    return "\n    ".join([f"@hookimpl\ndef {signature}:", *lines])


def move(*lines):
    return hook("propose_moves(design)", "plant = design.plant", "reactor = plant.stages['reactor']", *lines)


GROWN = "plant.replace(reactor.with_unit().with_unit())"
CHEAPER = (
    "evolve(reactor, offer=evolve(reactor.offer, cost=PowerLaw(0, reactor.offer.cost.factor * {}, 0.6)))"
)

STOPPING = {
    "exception": (
        move("yield 1 / 0"),
        "ZeroDivisionError: division by zero\nMend it at {folder}/faulty.py:7,",
    ),
    "exit": (move("raise SystemExit(0)"), "SystemExit"),
    "not a move": (move("yield plant"), "must yield Move(name, stage, plant)"),
    "not iterable": (move(f"return Move('m', None, {GROWN})"), "not iterable"),
    "detail not text": (move(f"yield Move('m', None, {GROWN}, 3)"), "as text"),
    "unknown stage": (move(f"yield Move('m', 'reacter', {GROWN})"), "reacter"),
    "bad estimate": (move(f"yield Move('m', None, {GROWN}, estimate=(1,))"), "ValueError"),
    "too many groups": (
        move("yield Move('m', None, plant.replace(reactor.with_counts(1, 9)))"),
        "invalid plant: stage reactor: 9 out-of-phase groups are outside its limits",
    ),
    "a needed stage unbuilt": (
        move("yield Move('m', None, plant.replace(reactor.without_units()))"),
        "invalid plant: A needs reactor, which has no units",
    ),
    "a required product dropped": (move("yield Move('m', None, plant.with_dropped(['A']))"), "invalid plant"),
    "another recipe": (
        move(f"yield Move('m', None, evolve({GROWN}, recipe=evolve(plant.recipe, horizon=1e6)))"),
        "it is for another recipe",
    ),
    "plant changed in place": (move("plant.stages['reactor'] = reactor.with_group()"), "TypeError"),
    "endless from one design": (
        move(f"found = Move('m', None, {GROWN})", "while True: yield found"),
        "proposed over 10,000 moves from one design",
    ),
    "endless chain of better plants": (
        move(f"yield Move('m', None, plant.replace({CHEAPER.format(0.999)}))"),
        "proposes without end",
    ),
    "veto raises": (hook("veto_move(move)", "raise KeyError('x')"), "failed in veto_move: KeyError"),
}


@pytest.mark.parametrize(("source", "cause"), STOPPING.values(), ids=STOPPING)
def test_the_run_stops_and_names_the_plugin(run, write_plugin, folder, source, cause):
    done = run("design", "plant.yaml", "--plugin", write_plugin(source), code=1)
    assert '"faulty"' in done.stderr and cause.format(folder=folder) in done.stderr
    assert done.stdout == ""


def test_an_endless_chain_of_dearer_plants_is_given_up(run, write_plugin):
    source = move(
        "name = f'extra{len(plant.stages)}'",
        "route = [*plant.steps('A'), evolve(plant.steps('A')[1], stage=name)]",
        "longer = plant.with_stage(evolve(plant.stages['dryer'], name=name), {'A': route})",
        "yield Move('lengthen', name, longer, follow_up=('faulty',))",
    )
    result = json.loads(run("design", "plant.yaml", "--plugin", write_plugin(source), "--json").stdout)
    assert any(trial["move"] == "lengthen" for trial in result["moves"])
    assert result["objective"] == pytest.approx(BEST, rel=1e-4)
    assert not result["cut_short"]


SIZERS = {
    "infeasible": ("return Sizing(evaluator.lower)", "returned an infeasible design"),
    "infeasible, with less made": ("return Sizing(evaluator.lower, amounts=[1])", "infeasible design"),
    "infeasible, with batches that do not fit": (
        "return Sizing(evaluator.lower, [1e4])",
        "infeasible design",
    ),
    "too large": ("return Sizing(evaluator.upper * 2)", "size 20000 is not on offer at reactor"),
    "not a number": ("return Sizing(start * float('nan'))", "size nan is not on offer"),
    "too few": ("return Sizing(start[:1])", "1 sizes for 2 variables"),
    "nothing": ("return None", "must return a Sizing"),
    "limits changed in place": ("evaluator.upper[:] = 10; return Sizing(evaluator.upper)", "read-only"),
}


@pytest.mark.parametrize(("body", "cause"), SIZERS.values(), ids=SIZERS)
def test_a_sizer_is_not_taken_on_trust(run, write_plugin, body, cause):
    path = write_plugin(hook("size_plant(evaluator, start)", body))
    done = run("design", "plant.yaml", "--plugin", path, "--sizer", "faulty", code=1)
    assert '"faulty"' in done.stderr and cause in done.stderr


def test_a_rank_must_be_a_number(run, write_plugin):
    path = write_plugin(hook("rank_move(move)", "return 'first'"))
    done = run("design", "plant.yaml", "--plugin", path, "--set", "rules.rank=faulty", code=1)
    assert 'Plugin "faulty" failed to give a number as a rank' in done.stderr


def test_a_failing_settings_check_is_the_fault_of_its_plugin(run, write_plugin):
    path = write_plugin(hook("check_settings(settings)", "yield settings['absent']"))
    done = run("check", "plant.yaml", "--plugin", path, "--set", "plugins.faulty.x=1", code=1)
    assert "Plugin \"faulty\" failed in check_settings: KeyError: 'absent'" in done.stderr


OPTIONAL = {
    "refinement raises": hook("refine_design(design)", "raise RuntimeError('no licence')"),
    "refinement infeasible": hook("refine_design(design)", "return Sizing(design.sizes / 2)"),
    "bound raises": hook("bound_designs(design)", "raise RuntimeError('no licence')"),
    "bound of another type": hook("bound_designs(design)", "return 5"),
    "bound not a number": hook("bound_designs(design)", "return Bound('low', whole=True)"),
    "bound above a known design": hook("bound_designs(design)", "return Bound(1e9, whole=True)"),
    "screen raises": hook("bound_designs(design)", "return Bound(1.0, screen=lambda plant: 1 / 0)"),
    "resume raises": hook("bound_designs(design)", "return Bound(1.0, resume=lambda best: 1 / 0)"),
}


@pytest.mark.parametrize("source", OPTIONAL.values(), ids=OPTIONAL)
def test_the_search_goes_on_without_a_faulty_exact_method(run, write_plugin, source):
    others = ("--without", "branch_and_bound", "--without", "scip_proof")
    result = json.loads(
        run("design", "plant.yaml", "--plugin", write_plugin(source), *others, "--json").stdout
    )
    assert result["objective"] == pytest.approx(BEST, rel=1e-4)
    assert result["lower_bound"] is None
    assert any('"faulty"' in warning for warning in result["warnings"])


def test_what_a_plugin_prints_stays_out_of_the_json(run, write_plugin):
    path = write_plugin("print('loading')\n" + move("print('thinking')"))
    done = run("design", "plant.yaml", "--plugin", path, "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(BEST, rel=1e-4)
    assert "loading" in done.stderr and "thinking" in done.stderr


def test_a_faulty_plugin_can_be_turned_off(run, install):
    install(move("yield 1 / 0"))
    assert "--without faulty" in run("design", "plant.yaml", code=1).stderr
    result = json.loads(run("design", "plant.yaml", "--without", "faulty", "--json").stdout)
    assert result["objective"] == pytest.approx(BEST, rel=1e-4)
