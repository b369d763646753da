"""The `mams` command's arguments. Nothing heavy is imported until a command runs."""

import argparse
import gc
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from mams_core.commands.data_flags import add_data_flags
from mams_core.files.readings import SCALES, SIZES
from mams_core.model.choices import AUDIENCES
from mams_core.model.conduct import CONDUCT_FIELDS
from mams_core.model.errors import InputError, MamsError
from mams_core.model.inputs import DEFAULTS, FIELDS
from mams_core.model.kinds import Choice, Flag
from mams_core.version import __version__

_FILE = "a design as CSV, Excel or JSON"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def _parse_optional(self, arg_string: str) -> Any:
        """A value may start with a minus sign: -1e-3, -inf, or the list -1,0."""
        if re.match(r"-([\d.]|inf|nan)", arg_string):
            return None
        return super()._parse_optional(arg_string)


def _add_inputs(command: argparse.ArgumentParser, title: str) -> None:
    group = command.add_argument_group(title)
    for name, field in FIELDS.items():
        flag, text = f"--{name.replace('_', '-')}", field.help
        if isinstance(field.kind, Choice):
            text += f" It is {field.kind.allowed}."
        if isinstance(field.kind, Flag):
            group.add_argument(flag, action="store_const", const="yes", help=text)
            continue
        if name not in DEFAULTS:
            text += " Required."
        elif default := field.write(DEFAULTS[name]):
            text += f" Default: {default}."
        group.add_argument(flag, metavar="VALUE", help=text.replace("%", "%%"))


def _add_readings(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("how to read a table from another program")
    for flag, meanings in (("--sizes", SIZES), ("--scale", SCALES)):
        text = "; ".join(f"{word}: {meaning}" for word, meaning in meanings.items())
        group.add_argument(flag, choices=tuple(meanings), help=text)


def _add_analysis(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "data", metavar="DATA", help="as CSV, Excel or SAS transport; or a JSON record"
    )
    command.add_argument("--earlier", metavar="RECORD", help="the JSON record of the last analysis")
    for name, field in CONDUCT_FIELDS.items():
        how: dict[str, Any] = (
            {"action": "store_const", "const": "yes"} if name == "final" else {"metavar": "VALUE"}
        )
        command.add_argument(
            f"--{name.replace('_', '-')}", help=f"{field.label}. {field.help}", **how
        )
    add_data_flags(command)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mams",
        description="Multi-arm multi-stage trial designs for an outcome whose variance is unknown.",
        epilog="Example: mams design --arms 3 --stages 2 --delta1 0.545 --delta0 0.178 --sd 1",
    )
    parser.add_argument("--version", action="version", version=f"mams {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, summary: str, file: str = "", formats: bool = True
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if file:
            added.add_argument("file", metavar="FILE", help=file)
        if formats:
            added.add_argument(
                "--format",
                choices=("table", "csv", "json"),
                help="default: as the output's name ends, or else table",
            )
            added.add_argument("--output", metavar="FILE", help="default: standard output")
        return added

    app = command("app", "Start the web app. Other options go to Streamlit.", formats=False)
    app.add_argument("--port", type=int, default=8501, help="default: 8501")
    app.add_argument("--address", default="127.0.0.1", help="default: 127.0.0.1, this machine only")
    app.add_argument("--base-path", default="", help="serve under this sub-path, such as mams")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")

    _add_inputs(command("design", "Find the best design for a trial."), "the trial")
    evaluate = command("evaluate", "Work out a design's error rates and expected sizes.", _FILE)
    evaluate.add_argument(
        "--recalibrate", action="store_true", help="first adjust it to meet α and power"
    )
    sensitivity = command(
        "sensitivity", "Show a design under other true variances or control rates.", _FILE
    )
    sensitivity.add_argument(
        "--variances", metavar="LIST", help="in the outcome's units squared, such as 0.25,0.5,1,2,4"
    )
    sensitivity.add_argument(
        "--control-rates", metavar="LIST", help="for a binary outcome, such as 0.2,0.3,0.4"
    )
    report = command("report", "Write a Word or HTML report on a design.", _FILE, formats=False)
    report.add_argument("--output", metavar="FILE", required=True, help="ending in .docx or .html")
    report.add_argument(
        "--for",
        dest="audience",
        choices=AUDIENCES,
        default=AUDIENCES[0],
        help="clinicians get the plain-language summary, as one small .html file",
    )
    analyse = command(
        "analyse", "Analyse a running trial. An output in .docx or .html is a report.", _FILE
    )
    _add_analysis(analyse)
    for reader in (evaluate, sensitivity, report, analyse):
        _add_readings(reader)
        _add_inputs(reader, "the trial, to supply or replace what the file holds")

    sweep = command("sweep", "Design every row of a table of trials.", "a grid as CSV or Excel")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # help and messages hold α, δ and σ
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        parser = _parser()
        options, others = parser.parse_known_args(arguments)
        if options.command == "app":
            from mams_core.launch import launch

            return launch(options, others)
        if others:
            parser.error(f"unrecognised arguments: {' '.join(others)}")
        given = {name: getattr(options, name, None) for name in FIELDS}
        inputs = {
            name: FIELDS[name].parse(text) for name, text in given.items() if text is not None
        }

        gc.disable()  # collecting while NumPy, SciPy and numba load wastes a fifth of a second
        from mams_core.commands.running import run

        gc.freeze()
        gc.enable()
        return run(options, inputs)
    except MamsError as error:
        print(f"mams: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("mams: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 141
