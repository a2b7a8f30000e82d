"""Commands made from a method's declared options, and built only when that method is named."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

import typer
from typer.core import TyperGroup

from geoopt.core.errors import InputError

if TYPE_CHECKING:
    from geoopt.core.options import Options
    from geoopt.methods.base import Method

Signature = list[inspect.Parameter]
#: typer has no flag whose value is optional, so such a value goes to a hidden flag with this end.
_VALUE = "_given_value"


def per_method(
    parameters: Callable[["Method"], Signature], run: Callable[..., None], text: str
) -> typer.Typer:
    """A group with one command per method, which calls ``run(method, **the values given)``."""

    class Methods(TyperGroup):
        def list_commands(self, ctx: Any) -> list[str]:
            from geoopt.methods import METHODS

            return list(METHODS.targets())

        def resolve_command(self, ctx: Any, args: list[str]) -> Any:
            # A method of the user's own may lie beside the data.
            if ":" in args[0]:
                from geoopt.io.ownership import named_files

                ctx.meta["beside"] = [path.parent for path in named_files(args)]
            name, command, rest = super().resolve_command(ctx, args)
            hidden = [
                one.opts[0] for one in getattr(command, "params", ()) if one.name.endswith(_VALUE)
            ]
            return (
                name,
                command,
                _with_values(rest, {flag[: -len(_VALUE)]: flag for flag in hidden}),
            )

        def get_command(self, ctx: Any, cmd_name: str) -> Any:
            from geoopt.methods import get_method

            method = get_method(cmd_name, *ctx.meta.get("beside", ()))

            def command(**values: Any) -> None:
                run(method, **given(values))

            return command_of(cmd_name, command, parameters(method), summary(method))

    return typer.Typer(cls=Methods, help=text, no_args_is_help=True, callback=lambda: None)


def _with_values(words: list[str], hidden: dict[str, str]) -> list[str]:
    """``words``, with each flag that has been given a value replaced by its ``hidden`` one."""
    found = []
    for word, following in zip(words, [*words[1:], "-"], strict=False):
        flag, equals, value = word.partition("=")
        has_value = flag in hidden and (equals or not following.startswith("-"))
        found.append(hidden[flag] + equals + value if has_value else word)
    return found


def command_of(
    name: str, function: Callable[..., None], parameters: Signature, text: str = ""
) -> Any:
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {one.name: one.annotation for one in parameters}
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(name, help=text)(function)
    return typer.main.get_command(app)


def summary(described: object) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(described) or "").split("\n\n")[0].split())


def parameter(name: str, kind: Any, declaration: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=declaration
    )


def option(
    name: str, kind: Any, default: Any, text: str, metavar: str | None = None
) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    return parameter(name, kind, typer.Option(default, flag, help=text, metavar=metavar))


def flags_of(options: "type[Options]") -> Signature:
    """A flag for each described field. Values stay text, for the options' own checks to judge."""
    flags = []
    for name, field in options.model_fields.items():
        if field.description is None:
            continue
        if field.json_schema_extra == {"value": "optional"}:
            flags.append(parameter(name + _VALUE, str | None, typer.Option(None, hidden=True)))
        if field.annotation is bool or field.json_schema_extra == {"value": "optional"}:
            flag = name.replace("_", "-")
            names = f"--{flag}/--no-{flag}" if field.default else f"--{flag}"
            flags.append(
                parameter(name, bool, typer.Option(field.default, names, help=field.description))
            )
            continue
        default = field.default
        shown = ",".join(map(str, default)) if isinstance(default, list) else default
        note = " [required]" if field.is_required() else f" [default: {shown}]"
        known = field.is_required() or (isinstance(shown, str | int | float) and shown != "")
        text = field.description + note * known
        flags.append(
            option(name, str | None, None, text, field.title or _metavar(field.annotation))
        )
    return flags


def _metavar(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return "|".join(map(str, get_args(kind)))
    if get_origin(kind) is list:
        return "LIST"
    named = {int: "N", float: "X", str: "TEXT", Path: "FILE"}
    parts = [part for part in get_args(kind) if part is not type(None)]
    return named.get(kind) or (_metavar(parts[0]) if parts else "VALUE")


def given(values: dict[str, Any]) -> dict[str, Any]:
    last = sorted(values.items(), key=lambda item: item[0].endswith(_VALUE))
    return {name.removesuffix(_VALUE): value for name, value in last if value is not None}


def assignments(flag: str, items: Iterable[str] | None, form: str) -> dict[str, str]:
    """``NAME=VALUE`` texts as a mapping."""
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {item} is not of the form {form}.")
        if name in found:
            raise InputError(f"{flag} sets {name} twice; keep one.")
        found[name] = value
    return found
