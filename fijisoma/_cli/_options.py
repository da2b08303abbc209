"""The options of the analysis, made from the fields of `Settings`."""

from __future__ import annotations

from dataclasses import Field, fields
from typing import Any

import click
from click.core import ParameterSource

from fijisoma._settings import Settings, flag_of


class _Point(click.ParamType):
    name = "X,Y[,Z]"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            return tuple(float(number) for number in value.split(","))
        except ValueError:
            self.fail(f"{value!r} is not a point. Write it like 120,85 or 120,85,3.", param, ctx)


class _Switch(click.Option):
    """Its --no- form, which overrules a settings file, stays out of the help."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        return self.opts[0], self.help or ""


def setting_options() -> list[click.Option]:
    return [_option(field) for field in fields(Settings)]


def given_settings(ctx: click.Context) -> dict[str, Any]:
    """The settings that the user typed, without the defaults."""
    names = [field.name for field in fields(Settings)]
    return {n: ctx.params[n] for n in names if ctx.get_parameter_source(n) is ParameterSource.COMMANDLINE}


def _option(field: Field) -> click.Option:
    flag, kind, text = flag_of(field), field.metadata["kind"], field.metadata["help"]
    if kind == "switch":
        return _Switch([f"{flag}/--no-{flag[2:]}", field.name], help=text)
    if kind == "choice":
        choices = click.Choice(field.metadata["choices"])
        return click.Option([flag, field.name], type=choices, help=f"{text} Default: {field.default}.")
    details: dict[str, dict[str, Any]] = {
        "channel": {"metavar": "CHANNEL"},
        "length": {"type": float, "metavar": "SIZE"},
        "path": {"type": click.Path(exists=True, dir_okay=False)},
        "points": {"type": _Point(), "multiple": True},
    }
    return click.Option([flag, field.name], help=text, **details[kind])
