"""The command line's commands and options, for tests that visit them all."""

from symline.cli import root_command

COMMANDS = sorted(root_command().commands)


def options_of(name):
    return [x for x in root_command().commands[name].params if x.param_type_name == "option"]
