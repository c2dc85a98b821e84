"""Describe the public interface of whichever Offhook is on the path.

interface.json is this program's output at the last release:

    python tests/released/describe.py > tests/released/interface.json
"""

import ast
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import typer

PACKAGES = ("offhook", "offhook_tools", "offhook_models")
REQUIRED, COMPUTED = "required", "optional"


def arguments(function):
    """Each argument's name, kind and default. A default that is no plain value is not shown."""

    def default(parameter):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            return COMPUTED
        if parameter.default is parameter.empty:
            return REQUIRED
        is_plain = isinstance(parameter.default, bool | int | float | str | None)
        return repr(parameter.default) if is_plain else COMPUTED

    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # it is written in C, as exceptions are
        return []
    return [[p.name, p.kind.name.lower(), default(p)] for p in parameters]


def members(cls):
    """The public names that a class and our classes above it define, or set on `self`."""
    names = set()
    for owner in cls.__mro__:
        if owner.__module__.startswith(PACKAGES):
            names |= {*vars(owner), *inspect.get_annotations(owner)}
            for node in ast.walk(ast.parse(inspect.getsource(owner))):
                is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if is_set and getattr(node.value, "id", "") == "self":
                    names.add(node.attr)
    protocols = ("__contains__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__")
    return sorted(name for name in names if not name.startswith("_") or name in protocols)


def describe(value):
    if inspect.isclass(value):
        kept = [c.__name__ for c in value.__mro__[1:] if issubclass(c, Exception | tuple)]
        return {"kind": "class", "arguments": arguments(value), "bases": kept}
    if inspect.isroutine(value) and callable(value):
        kind = "coroutine" if inspect.iscoroutinefunction(value) else "function"
        return {"kind": kind, "arguments": arguments(value)}
    return {"kind": "value"}


def exports(module_name):
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        value = getattr(module, name)
        found[f"{module_name}:{name}"] = describe(value)
        for member in members(value) if inspect.isclass(value) else ():
            found[f"{module_name}:{name}.{member}"] = describe(getattr(value, member, None))
    return found


def serve_options():
    from offhook.server.settings import Settings

    return {"serve(**options)": {"kind": "function", "arguments": arguments(Settings)}}


def commands():
    from offhook_tools.cli.main import app

    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        places = []
        for p in command.params:
            need = REQUIRED if p.required else COMPUTED
            if p.param_type_name == "argument":
                places.append(["many" if p.nargs < 0 else "one", "positional_only", need])
                continue
            kind = "switch" if p.is_flag else "repeated" if p.multiple else "value"
            spellings = [*p.opts, *p.secondary_opts, *([f"${p.envvar}"] if p.envvar else [])]
            for spelling in spellings:
                found[f"offhook {name} {spelling}"] = {"kind": kind, "required": p.required}
        found[f"offhook {name}"] = {"kind": "command", "arguments": places}
    return found


def c_functions():
    from offhook.embedding.interface import declarations

    prototypes = re.findall(r"^([\w *]+?)(offhook_\w+)\(([^)]*)\);", declarations(), re.M)
    return {
        f"C {name}": {"kind": " ".join(f"{result}({parameters})".split())}
        for result, name, parameters in prototypes
    }


def exporting_modules():
    for package in PACKAGES:
        folder = Path(importlib.import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            if re.search(r"^__all__\b", path.read_text("utf-8"), re.M):
                parts = path.relative_to(folder.parent).with_suffix("").parts
                yield ".".join(parts).removesuffix(".__init__")


def interface():
    found = serve_options() | commands() | c_functions()
    for module_name in exporting_modules():
        found |= exports(module_name)
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in interface().items()]
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
