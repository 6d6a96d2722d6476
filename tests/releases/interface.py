"""Print what programs may use of the nfpr on the path: its names, arguments, commands and flags.

At each release, ``python tests/releases/interface.py > tests/releases/VERSION.txt`` keeps its list.
Those of earlier releases are never changed.
"""

import dataclasses
import inspect

import typer.main

import nfpr
import nfpr.plots
from nfpr.cli import app


def arguments(name, function):
    """In their order. ``=`` marks one that is only given by name, and ``!`` one that is needed."""
    try:
        parameters = [
            p for p in inspect.signature(function).parameters.values() if p.name != "self"
        ]
    except ValueError:
        return
    words = []
    for parameter in parameters:
        if parameter.kind is parameter.VAR_KEYWORD:
            (keys,) = getattr(parameter.annotation, "__args__", [object])
            words += [f"{key}=" for key in getattr(keys, "__annotations__", ())]
        elif not parameter.name.startswith("_"):
            place = "=" if parameter.kind is parameter.KEYWORD_ONLY else ""
            words.append(parameter.name + place + "!" * (parameter.default is parameter.empty))
    yield f"{name}({', '.join(words)})"


def members(name, cls):
    names = {
        key
        for key in dir(cls)
        if any(key in vars(c) for c in cls.__mro__ if c.__module__.startswith("nfpr"))
    }
    names |= (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for key in sorted(key for key in names if not key.startswith("_")):
        member = getattr(cls, key, None)
        yield from (
            arguments(f"{name}.{key}", member)
            if inspect.isroutine(member) and callable(member)
            else [f"{name}.{key}"]
        )


def interface():
    public = {name: getattr(nfpr, name) for name in nfpr.__all__ if name != "plots"}
    public |= {f"plots.{name}": getattr(nfpr.plots, name) for name in nfpr.plots.__all__}
    for name, item in sorted(public.items()):
        is_made = inspect.isfunction(item) or dataclasses.is_dataclass(item)
        yield from arguments(name, item) if is_made else [name]
        yield from members(name, item) if inspect.isclass(item) else ()
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        words = [
            (flag + "=" if flag.startswith("-") else "ARGUMENT")
            + "!" * (each.required and flag == each.opts[0])
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        ]
        yield f"nfpr {name}({', '.join(words)})"


if __name__ == "__main__":
    print(*interface(), sep="\n")
