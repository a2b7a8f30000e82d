"""``geoopt invert``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from geoopt.cli.flags import Signature, assignments, flags_of, option, parameter, per_method
from geoopt.core.errors import InputError

if TYPE_CHECKING:
    from geoopt.methods.base import Method

_Texts = list[str] | None
_ALWAYS_SAVED = ("model.csv", "fit.csv", "result.json", "arrays.npz", "report.html")


def _parameters(method: "Method") -> Signature:
    from geoopt.io.options import ReadOptions
    from geoopt.workflow.invert import RunOptions
    from geoopt.workflow.presentation import Presentation

    files = [option(name, Path, ..., f"The {name} file.", "FILE") for name in method.inputs]
    if len(files) == 1:
        data = typer.Argument(metavar="FILE...", help="The data.")
        each = option("each", bool, False, "Each file is a site of its own.")
        files = [parameter(method.inputs[0], list[Path], data), each]
    flags = [
        *files,
        option("out", Path, Path("geoopt-result"), "Folder for the results.", "DIR"),
        *(own := flags_of(method.options)),
        option("bound", _Texts, None, "Limit a parameter; repeatable.", "NAME=LOW:HIGH"),
        option("fix", _Texts, None, "Hold a parameter still; repeatable.", "NAME=VALUE"),
        *flags_of(ReadOptions),
        option("algorithm", str, "auto", "One of those in `geoopt list`, or A+B.", "NAME"),
        option("set", _Texts, None, "An option of the algorithm; repeatable.", "KEY=VALUE"),
        *flags_of(RunOptions),
        *flags_of(Presentation),
        option("json", bool, False, "Print result.json, and nothing else, on standard output."),
    ]
    theirs = {one.name: one for one in own}  # a plug-in's flag may have a name of ours
    return [one for one in flags if theirs.get(one.name, one) is one]


def _invert(method: "Method", /, **values: Any) -> None:
    from geoopt.cli.output import progress_bar, show_blocks, show_notices
    from geoopt.io.ownership import named_files
    from geoopt.io.saving import check_writable
    from geoopt.io.tables.sites import SeveralSitesError
    from geoopt.io.writing import json_text
    from geoopt.workflow.invert import named_algorithm, run_file

    files = {name: values.pop(name) for name in method.inputs}
    out, as_json = values.pop("out"), values.pop("json")
    each = "each" not in method.options.model_fields and values.pop("each", False)
    settings = assignments("--set", values.pop("set", None), "KEY=VALUE")
    algorithm = named_algorithm(
        values.pop("algorithm"), {k: _value(v) for k, v in settings.items()}
    )
    values["bounds"] = _numbers("--bound", values.pop("bound", None), "LOW:HIGH")
    fixed = _numbers("--fix", values.pop("fix", None), "VALUE")
    values["fixed"] = {name: value for name, (value,) in fixed.items()}
    check_writable(out, _ALWAYS_SAVED, named_files([files, values]))
    if each:
        return _invert_sites(method, files[method.inputs[0]], algorithm, values, out, as_json)
    try:
        with progress_bar() as progress:
            result = run_file(method, files, algorithm, values, progress)
    except SeveralSitesError as several:
        # Only those of the data, and not of a file that an option names.
        if not str(several).startswith(tuple(path.name for path in named_files(files))):
            raise
        return _invert_sites(method, [files], algorithm, values, out, as_json)
    result.save(out)
    if as_json:
        show_notices(result.notices)
        print(json_text(result.to_dict()), end="")
    else:
        show_blocks(result._summary())
        print(f"Report: {out / 'report.html'}")
    return None


def _invert_sites(
    method: "Method",
    files: list[Any],
    algorithm: Any,
    values: dict[str, Any],
    out: Path,
    as_json: bool,
) -> None:
    from geoopt.cli.output import progress_bar, show_blocks
    from geoopt.io.ownership import named_files
    from geoopt.io.saving import check_writable
    from geoopt.io.writing import json_text
    from geoopt.report.blocks import Section
    from geoopt.workflow import job_pages, storage
    from geoopt.workflow.job import run_job
    from geoopt.workflow.sites import save_job

    title, inputs = values.pop("title", None), list(named_files([files, values]))
    check_writable(out, [storage.SITES_FILE, storage.JOB_FILE], inputs)
    with progress_bar() as progress:
        sites, inverted = run_job(method, files, algorithm, values, out, progress)
    if not (done := {site.name: site.result for site in sites if site.result}):
        raise InputError(f"No site could be inverted. {sites[0].name}: {sites[0].error}")
    save_job(sites, out, title, inputs)
    answer = next(iter(done.values()))._presentation.shown(
        [Section("", job_pages.answer(sites))], done
    )
    show_blocks([*([] if as_json else answer[0].blocks), job_pages.failures(sites)])
    if as_json:
        print(json_text({name: one.to_dict() for name, one in done.items()}), end="")
    else:
        unchanged = len(done) + sum(not site.result for site in sites) > inverted
        print(
            f"Inverted {inverted} of {len(sites)} sites; any other result was up to date.\n"
            * unchanged,
            end="",
        )
        print(f"Report: {out / 'report.html'}")


def _value(text: str) -> Any:
    """A number, list, true, false or none where the text reads as one; else the text."""
    for candidate in (text.lower().replace("none", "null"), f"0{text}", f"[{text}]"):
        try:
            return json.loads(candidate)
        except ValueError:
            continue
    return text


def _numbers(flag: str, items: _Texts, form: str) -> dict[str, list[float]]:
    """Each ``NAME=NUMBERS`` text as a list of numbers, as many as ``form`` has between colons."""
    found = {}
    for name, text in assignments(flag, items, f"NAME={form}").items():
        try:
            pairs = zip(text.split(":"), form.split(":"), strict=True)
            found[name] = [float(part) for part, _ in pairs]
        except ValueError:
            raise InputError(
                f"{flag} {name}={text} is not of the form {name}={form}, in numbers."
            ) from None
    return found


app = per_method(_parameters, _invert, "Fit an earth model to a field file.")
