"""Describes what scripts rely on: the flags, the public signatures and the report's keys.

fixtures/interface-1.json is this description of citymend 0.1. Never regenerate it.
"""

import csv
import inspect
import json

import typer

import citymend


def flags(app):
    """Each command's flags."""
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in commands.items()
    }


def signatures():
    """The parameters of each public function, method and options class, with their kinds."""
    public = {name: getattr(citymend, name) for name in citymend.__all__}
    callables = {name: each for name, each in public.items() if inspect.isfunction(each)}
    callables |= {name: public[name] for name in ("Mesh", "Options", "Tolerances")}
    for name in ("City", "Mesh", "Result", "Step", "UnitResult"):
        methods = inspect.getmembers(public[name], inspect.isfunction)
        callables |= {f"{name}.{key}": each for key, each in methods if key[0] != "_"}
    return {
        name: [_parameter(each) for each in inspect.signature(function).parameters.values()]
        for name, function in callables.items()
    }


def results(source, folder):
    """The members of the public objects, and the keys of the reports, for a broken file."""
    city = citymend.read(source)
    result, mesh = citymend.repair(city), city["H1"]
    objects = city, mesh, result, result["H1"], result["H1"].errors[0], citymend.carve(mesh)[0]
    names = {type(each).__name__: [n for n in dir(each) if n[0] != "_"] for each in objects}
    for command, each in (("repair", result), ("validate", citymend.validate(city))):
        each.save_report(folder / "r.json")
        report = json.loads((folder / "r.json").read_text())
        unit = report["units"][1]
        parts = {"top": report, "unit": unit, "error": unit["errors"][0]}
        parts |= {key: report[key] for key in ("summary", "options", "reading")}
        names |= {f"{command} {key}": list(part) for key, part in parts.items()}
    result.save_report(folder / "r.csv")
    with (folder / "r.csv").open(encoding="utf-8-sig") as table:
        return names | {"columns": next(csv.reader(table))}


def _parameter(parameter):
    """Such as `source`, `options=` or `*jobs=`; the star stands for keyword-only."""
    star = "*" * (parameter.kind == parameter.KEYWORD_ONLY)
    return star + parameter.name + "=" * (parameter.default is not parameter.empty)
