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
    """Every name in a package's `__all__`: functions, then classes, then constants."""

    required_arguments = 1

    def run(self):
        package = importlib.import_module(self.arguments[0])
        sections = {"Functions": [], "Classes": [], "Constants": []}
        for name in package.__all__:
            with mock(self.config.autodoc_mock_imports):
                public = getattr(package, name)
            path = f"{package.__name__}.{name}"
            if inspect.isclass(public):
                sections["Classes"].append(f".. autoclass:: {path}\n   :members:")
            elif callable(public):
                sections["Functions"].append(f".. autofunction:: {path}")
            else:  # its docstring stands where it is defined
                path = f"{CONSTANTS_DEFINED_IN[name]}.{name}"
                sections["Constants"].append(f".. autodata:: {path}\n   :no-value:")

        markdown = ""
        for title, entries in sections.items():
            if entries:
                listed = "\n\n".join(entries)
                markdown += f"## {title}\n\n```{{eval-rst}}\n{listed}\n```\n\n"
        return self.parse_text_to_nodes(markdown, allow_section_headings=True)


class CommandHelp(SphinxDirective):
    """What `msec COMMAND --help` prints, for every command."""

    def run(self):
        from msec_bench.cli import app

        names = [command.callback.__name__ for command in app.registered_commands]
        markdown = ""
        for words in [[], *([name] for name in names)]:
            title = " ".join(["msec", *words])
            markdown += f"## {title}\n\n```text\n{help_of(words)}```\n\n"
        return self.parse_text_to_nodes(markdown, allow_section_headings=True)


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


def setup(app):
    app.connect("autodoc-process-signature", own_signature)
    app.add_directive("public-names", PublicNames)
    app.add_directive("command-help", CommandHelp)
