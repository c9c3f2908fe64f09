"""Two Sphinx directives, which write the reference from the packages and from the command."""

import importlib
import inspect
import io
from contextlib import redirect_stdout, suppress

from sphinx.ext.autodoc.mock import mock
from sphinx.util.docutils import SphinxDirective

CONSTANTS_DEFINED_IN = {
    "ALGORITHMS": "msec_agents.settings",
    "SUITE": "msec_bench.suite.instances",
    "TRACKS": "msec_bench.suite.instances",
}


class PublicNames(SphinxDirective):
    """The names of a package that the block lists, in that order."""

    required_arguments, has_content = 1, True

    def run(self):
        package = importlib.import_module(self.arguments[0])
        entries = []
        for name in " ".join(self.content).split():
            with mock(self.config.autodoc_mock_imports):
                public = getattr(package, name)
            path = f"{package.__name__}.{name}"
            if inspect.isclass(public):
                entries.append(f".. autoclass:: {path}\n   :members:{hidden_members(name)}")
            elif callable(public):
                entries.append(f".. autofunction:: {path}")
            else:  # its docstring stands where it is defined
                path = f"{CONSTANTS_DEFINED_IN[name]}.{name}"
                entries.append(f".. autodata:: {path}\n   :no-value:")
        listed = "\n\n".join(entries)
        return self.parse_text_to_nodes(f"```{{eval-rst}}\n{listed}\n```\n")


def hidden_members(name):
    """What only our own code calls on a distribution is shown once, on the base class."""
    from msec_env import Distribution

    kind = getattr(importlib.import_module("msec_env"), name, None)
    if kind is Distribution or not (inspect.isclass(kind) and issubclass(kind, Distribution)):
        return ""
    inherited = [member for member in vars(Distribution) if not member.startswith("_")]
    return f"\n   :exclude-members: {', '.join(inherited)}"


class CommandHelp(SphinxDirective):
    """What `msec COMMAND --help` prints, for every command."""

    def run(self):
        from msec_bench.cli import app

        names = [command.callback.__name__ for command in app.registered_commands]
        markdown = ""
        for words in [[], *([name] for name in names)]:
            title = " ".join(["msec", *words])
            markdown += f"```{{rubric}} {title}\n```\n\n```text\n{help_of(words)}```\n\n"
        return self.parse_text_to_nodes(markdown)


def help_of(words):
    from msec_bench.cli import main

    printed = io.StringIO()
    with redirect_stdout(printed), suppress(SystemExit):
        main([*words, "--help"])
    return printed.getvalue()


def own_signature(app, kind, name, public, options, signature, result):
    """A class with a mocked base shows that base's (*args, **kwargs), so ask its own __init__."""
    if kind == "class" and signature == "(*args, **kwargs)":
        parameters = list(inspect.signature(public.__init__).parameters.values())[1:]
        plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        return str(inspect.Signature(plain)), None
    return None


def keep_colons(app, kind, name, public, options, lines):
    """Napoleon would take what comes before a colon in an attribute's first line for its type."""
    if kind in ("property", "attribute", "data") and lines:
        lines[:0] = ["..", ""]


def setup(app):
    app.connect("autodoc-process-docstring", keep_colons, priority=100)
    app.connect("autodoc-process-signature", own_signature)
    app.add_directive("public-names", PublicNames)
    app.add_directive("command-help", CommandHelp)
