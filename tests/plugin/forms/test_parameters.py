import inspect
from dataclasses import replace

import pytest

import slp
from field.core.options import options_of
from slp.options.groups import GROUPS, Options

pytestmark = pytest.mark.xdist_group("qgis")

COMMANDS = {
    "plansites": "plan",
    "checksites": "check",
    "detectionrange": "check",
    "preparenetwork": "network",
    "budgetsweep": "sweep",
    "exportcrewpack": "crew",
    "matchlogs": "match",
    "setupengine": None,
}


@pytest.fixture(scope="module")
def forms(installed):
    return installed("""
        result = {}
        for tool in QgsApplication.processingRegistry().providerById("bluesite").algorithms():
            assert len(tool.shortHelpString()) > 200 and not tool.icon().isNull(), tool.name()
            result[tool.name()] = {
                item.name(): {
                    "type": item.type(),
                    "default": item.defaultValue(),
                    "help": item.help(),
                    "advanced": bool(item.flags() & item.FlagAdvanced),
                    "facts": item.toVariantMap(),
                }
                for item in tool.parameterDefinitions()
            }
    """)


def key_of(flag):
    return flag.upper().replace("-", "_")


def test_the_forms_are_short_and_every_field_has_help(forms):
    assert forms.keys() == COMMANDS.keys()
    for fields in forms.values():
        assert sum(not field["advanced"] for field in fields.values()) <= 13
        assert all(len(field["help"]) > 20 for field in fields.values())


def test_the_plan_form_starts_with_what_a_planner_decides_and_groups_the_rest(installed):
    shown, sections = installed("""
        dialog = form("plansites", MAX_LOSS=0.1)
        fields = {key: field.wrappedWidget() for key, field in dialog.mainWidget().wrappers.items()}
        boxes = [box for box in dialog.findChildren(QGroupBox) if box.isVisible()]
        result = (
            [key for key in fields if fields[key].isVisible()],
            {box.title(): [key for key in fields if box.isAncestorOf(fields[key])] for box in boxes},
        )
        dialog.close()
    """)
    assert shown == [
        "INPUT", "NETWORK_FILE", "PLACE", "EXTENT", "AREA", "JOURNEYS", "JOURNEY", "SENSORS", "BUDGET",
        "EXISTING", "COUNTS", "INTERVAL", *sections["Phases and failures"], "OUTPUT_FOLDER",
    ]  # fmt: skip
    assert "VOLUME_FIELD" in sections["Road layer's columns"]
    assert sections["Other"] == ["LOAD_LAYERS"], "give these options a section in plugin/forms/catalog.py"
    assert max(map(len, sections.values())) <= 25


def test_the_form_the_api_and_the_command_line_have_the_same_options(forms, recorded_options):
    """The recorded options are compared with the command line's flags in test_option_reader."""
    assert inspect.signature(slp.plan).parameters["options"].kind is inspect.Parameter.VAR_KEYWORD
    api = {key_of(option.flag): option for group in GROUPS for option in options_of(group)}
    assert api.keys() == {key_of(option["flag"]) for option in recorded_options["plan"]}
    form = forms["plansites"]
    assert api.keys() - form.keys() == {"EXPORT_MODEL"}
    assert form.keys() - api.keys() == {
        "INPUT",
        "NETWORK_FILE",
        "PLACE",
        "EXTENT",
        "LOAD_LAYERS",
        "OUTPUT_FOLDER",
    }
    untouched = Options.of(**{key: form[key]["default"] for key in api.keys() & form.keys()})
    assert replace(untouched, given=frozenset()) == Options.of()


@pytest.mark.parametrize("tool", [tool for tool, command in COMMANDS.items() if command])
def test_defaults_limits_and_choices_are_the_engines(forms, recorded_options, tool):
    options = {key_of(option["flag"]): option for option in recorded_options[COMMANDS[tool]]}
    shared = options.keys() & forms[tool].keys()
    assert len(shared) >= 3
    for key in shared:
        option, field = options[key], forms[tool][key]
        # A blank field follows the radio set-up, or the plan that is checked.
        follows = option["group"] == "Radio" or (tool == "checksites" and option["kind"] != "bool")
        assert field["default"] == (None if follows or option["kind"] == "tuple" else option["default"]), key
        assert field["facts"].get("options", []) == option["choices"], key
        for limit, end in (("low", "min"), ("above", "min"), ("high", "max"), ("below", "max")):
            assert option[limit] is None or field["facts"][end] == option[limit], key


def test_layers_and_columns_have_pickers(forms):
    form = forms["plansites"]
    assert {
        form[key]["type"]
        for key in ("INPUT", "EXISTING", "COUNTS", "DISTRICTS", "FORBIDDEN", "AREA", "JOURNEYS")
    } == {"source"}
    owners = {key: field["facts"]["parent_layer"] for key, field in form.items() if key.endswith("_FIELD")}
    assert (owners["VOLUME_FIELD"], owners["COUNT_FIELD"]) == ("INPUT", "COUNTS")
    assert all(form[owner]["type"] == "source" for owner in owners.values())


def test_a_form_that_is_left_alone_sets_no_option(installed):
    """Spin boxes round, and a rounded default would be passed to the engine as the user's choice."""
    changed = installed("""
        result = {}
        for tool in QgsApplication.processingRegistry().providerById("bluesite").algorithms():
            if tool.name() != "setupengine":
                dialog = form(tool.name())
                widgets = dialog.mainWidget().wrappers
                values = {option.key: widgets[option.key].parameterValue() for option in tool.options()}
                result.update(tool.preprocessParameters(values))
                dialog.close()
    """)
    assert changed == {}
