"""All that release 0.2.0 offers is still offered. Additions pass."""

import json
from pathlib import Path

import pytest

import beaconplan
from beaconplan import Settings
from beaconplan.cli import main
from tests.released import offered
from tests.released.offered import as_released, lost

STORED = Path(__file__).parent / "release_0_2"
OFFER = json.loads((STORED / "offer.json").read_bytes())


def values_of(settings):
    return settings.model_dump(mode="json") | {"threads": settings.threads}


@pytest.mark.parametrize("name", OFFER["commands"])
def test_each_command_has_its_options_and_needs_no_new_one(name):
    released, command = OFFER["commands"][name], main.commands[name]
    options, arguments = released["options"], released["arguments"]
    # A walk may have several logs. One log is passed as it always was.
    options = options | {"--scans": "multiple"} if name == "verify" else options
    arguments = [[-1, True]] if name == "calibrate" else arguments
    assert as_released(offered.options_of(command), options) == options
    assert offered.arguments_of(command) == arguments
    assert not any(p.required for p in command.params if p.param_type_name == "option")


def test_the_program_has_its_own_options():
    assert OFFER["options"].items() <= offered.options_of(main).items()


def test_each_setting_has_its_default():
    assert as_released(values_of(Settings()), OFFER["defaults"]) == OFFER["defaults"]
    assert values_of(Settings(**OFFER["defaults"])).keys() >= OFFER["defaults"].keys()


def test_each_choice_limit_and_spelling_of_a_setting_means_what_it_meant():
    for case in OFFER["accepted"]:
        assert as_released(values_of(Settings(**case["given"])), case["means"]) == case["means"]


def test_each_warning_code_is_given_and_strict_refuses_the_same():
    given, strict = offered.warning_codes()
    assert set(OFFER["warnings"]) - given == set()
    assert strict & set(OFFER["warnings"]) == set(OFFER["strict"])


@pytest.mark.slow
@pytest.mark.parametrize("name", OFFER["runs"])
def test_each_run_takes_its_options_and_writes_every_file_key_column_and_property(name):
    released = OFFER["runs"][name]
    status, printed, outline = offered.outcome(released["line"])
    assert status == released["status"]
    assert as_released(printed.get("settings", {}), released["settings"]) == released["settings"]
    assert lost(released["outline"], outline) == {}


def test_each_function_takes_its_arguments_and_needs_no_new_one():
    assert set(OFFER["names"]) <= set(beaconplan.__all__)
    assert all(getattr(beaconplan, name) for name in OFFER["names"])
    for name, parameters in OFFER["signatures"].items():
        offered.assert_takes(getattr(beaconplan, name), parameters)


def test_each_python_object_has_its_attributes_methods_and_layers():
    objects = offered.python_objects()
    for name in ("Settings", "Building", "Plan"):
        assert isinstance(objects[name], getattr(beaconplan, name))
    for name, attributes in OFFER["attributes"].items():
        for attribute, kind in attributes.items():
            value = getattr(objects[name], attribute)
            assert kind in (None, offered.kind_of(value)), f"{name}.{attribute}"
    for path, parameters in OFFER["methods"].items():
        name, method = path.split(".")
        offered.assert_takes(getattr(objects[name], method), parameters)
    for name, layers in OFFER["frames"].items():
        assert lost(layers, {layer: objects[name].layer(layer).columns for layer in layers}) == {}
        assert "tiny.ifc" in objects[name]._repr_html_()
    for figures in (objects["verification"].measured, objects["verification"].simulated):
        assert figures.keys() >= set(OFFER["measures"])


@pytest.mark.slow
def test_each_qgis_algorithm_has_its_parameters_and_needs_no_new_one():
    if (algorithms := offered.qgis_algorithms()) is None:
        pytest.skip("QGIS is not installed: .ci/run installs python3-qgis")
    for name, released in OFFER["qgis"].items():
        parameters = algorithms[name]["parameters"]
        assert released["outputs"].items() <= algorithms[name]["outputs"].items()
        for key, old in released["parameters"].items():
            now = parameters.pop(key)
            assert (now["type"], now["default"]) == (old["type"], old["default"]), key
            assert now["optional"] or not old["optional"], key
            # A saved model holds the number of a choice, so new ones come last.
            assert now["choices"][: len(old["choices"])] == old["choices"], key
        assert all(new["optional"] or new["default"] is not None for new in parameters.values())


@pytest.mark.slow
def test_each_request_of_the_editor_has_its_answer_and_its_effect():
    with offered.editor("-o", "new", "--config", "editor.toml") as client:
        for request in OFFER["requests"]:
            answer, asked = offered.send(client, request), (request["route"], request.get("json"))
            assert set(request["answer"]) - offered.answer_outline(answer) == set(), asked
            if edits := request.get("edits"):
                assert as_released(offered.edits_in(answer.json(), "new"), edits) == edits, asked
