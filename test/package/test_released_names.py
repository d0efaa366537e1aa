"""Every name in released.yaml keeps working. Add to that file at a release, and never remove."""

import argparse
import re
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from wsn_localization import msg
from wsn_localization.core.parameters import Parameters
from wsn_localization.io.files.resources import resource_path
from wsn_localization.nodes.bringup.arguments import COMMON, SITE
from wsn_localization.nodes.main import TOOLS
from wsn_localization.nodes.runtime import topics
from wsn_localization.pipeline.registry import stages_of
from wsn_localization.settings.checked import checked_settings

RELEASED = yaml.safe_load(Path(__file__).with_name("released.yaml").read_text())


def each(section):
    names = RELEASED[section]
    return pytest.mark.parametrize(("name", "words"), names.items(), ids=list(names))


@each("flags")
def test_a_command_keeps_its_flags(name, words):
    parser = argparse.ArgumentParser()
    import_module(f"wsn_localization.cli.{name}").add_arguments(parser)
    assert set(words.split()) <= set(re.findall(r"--?[\w-]+", parser.format_help()))


@each("nodes of methods")
def test_a_method_keeps_its_nodes(name, words):
    assert set(words.split()) <= {spec.node for spec in stages_of(name, {})}


def test_the_other_nodes_keep_their_names():
    for name in RELEASED["other nodes"].split():
        assert callable(import_module(f"wsn_localization.nodes.{TOOLS[name]}").main)


@each("launch arguments")
def test_a_launch_file_keeps_its_arguments(name, words):
    # As text, since the file can only be imported where ROS's launch packages are.
    text = resource_path("launch", f"{name}.launch.py").read_text()
    own = re.findall(r'^    "(\w+)": \(', text, re.MULTILINE)
    assert set(words.split()) <= {*own, *SITE, *COMMON}


def test_topics_keep_their_types():
    known = [topic for topic in vars(topics).values() if isinstance(topic, topics.Topic)]
    assert RELEASED["topics"].items() <= {(t.name, t.message.__name__) for t in known}


@each("messages")
def test_a_message_keeps_exactly_its_fields(name, words):
    fields = getattr(msg, name).get_fields_and_field_types()
    assert [f"{field}:{kind}".replace(" ", "") for field, kind in fields.items()] == words.split()


def test_parameter_files_keep_being_accepted():
    settings = RELEASED["parameters"]
    # Text is taken as it is, and any other value as YAML.
    texts = {name: v if isinstance(v, str) else yaml.dump(v) for name, v in settings.items()}
    for name, value in checked_settings(None, texts).items():
        assert value == settings[name]


@each("parameters of tools")
def test_a_tool_keeps_its_own_parameters(name, words):
    module = import_module(f"wsn_localization.nodes.{TOOLS[name]}")
    groups = [v for v in vars(module).values() if isinstance(v, type) and issubclass(v, Parameters)]
    assert set(words.split()) <= {known for group in groups for known, _ in group.definitions()}
