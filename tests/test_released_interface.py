"""A program written against a release keeps working. The files in `stored` never change."""

import importlib
import json
from pathlib import Path

import pytest
from interface import commands, describe

from sparseis._arguments import make_parser
from sparseis.survey.options import COMMANDS

RELEASED = json.loads((Path(__file__).parent / "stored/0.1.0/interface.json").read_text("utf-8"))
# The one default that differs from the release: 2000 evaluations are too few for "fista-vfsa".
# None gives that method a budget of its own, and still gives "refined" 2000.
# And one argument that the release required may be left out.
CHANGED_DEFAULT = {
    ("invert_ava_blind", "max_evaluations"): "None",
    ("invert_impedance", "trend"): "None",
}


def assert_still_offers(now, then, name):
    """Old parameters keep their place, kind and default, and new ones may be left out."""
    old, new = then.get("parameters", []), now.get("parameters", [])
    old = [[key, kind, CHANGED_DEFAULT.get((name, key), default)] for key, kind, default in old]
    positional = [each for each in old if each[1] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional, name
    assert [each for each in old if each not in new] == [], name
    added = [each for each in new if each not in old and not each[1].startswith("VAR_")]
    assert [each for each in added if each[2] is None] == [], name
    for attribute, description in then.get("attributes", {}).items():
        assert_still_offers(now["attributes"][attribute], description, f"{name}.{attribute}")


@pytest.mark.parametrize("module", RELEASED["names"])
def test_names_keep_their_arguments_and_defaults(module):
    for name, then in RELEASED["names"][module].items():
        assert_still_offers(describe(getattr(importlib.import_module(module), name)), then, name)


def test_the_public_names_are_still_public():
    assert set(RELEASED["names"]["sparseis"]) <= set(importlib.import_module("sparseis").__all__)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_keep_their_flags(command):
    now, then = commands(make_parser())[command], RELEASED["commands"][command]
    for flag, old in then.items():
        assert now[flag]["values"] == old["values"], flag
        assert set(now[flag]["choices"]) >= set(old["choices"]), flag
    required = {flag for flag, new in now.items() if new["required"]}
    assert required <= {flag for flag, old in then.items() if old["required"]}


@pytest.mark.parametrize("command", RELEASED["defaults"])
def test_flags_keep_their_defaults(command):
    velocity = ["--velocity", "2000"] if command in ("avo-nmo", "migrate") else []
    parsed = vars(make_parser().parse_args([command, "in", "-o", "out", *velocity]))
    del parsed["command"]
    parsed["method"] = COMMANDS[command].from_values(parsed).method
    for name, default in RELEASED["defaults"][command].items():
        value = list(parsed[name]) if isinstance(parsed[name], tuple) else parsed[name]
        assert value == default, name
