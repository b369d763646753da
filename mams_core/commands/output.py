"""What a command prints. Results go to standard output, and all else to standard error."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from mams_core.files.designs import write_file
from mams_core.model.errors import InputError
from mams_core.model.progress import watch_progress
from mams_core.present.table import Table


def say(*messages: str) -> None:
    for message in messages:
        print(f"mams: {message}", file=sys.stderr)


def labelled(warnings: list[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]


def carried(warnings: list[str], options: Namespace) -> list[str]:
    """Warnings already said, to repeat in a result that will be read away from the terminal."""
    return labelled(warnings) if options.output or not sys.stdout.isatty() else []


@contextmanager
def progress(always: bool = False) -> Iterator[None]:
    """A bar on a terminal, or `always`."""
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    with tqdm(total=1, bar_format=layout, leave=always, disable=False if always else None) as bar:

        def show(fraction: float, message: str) -> None:
            if not bar.disable and (fraction - bar.n > 0.01 or message != bar.desc):
                bar.n = fraction
                bar.set_description_str(message)

        with watch_progress(show):
            yield


def output_format(options: Namespace) -> str:
    suffix = Path(options.output or "").suffix.lower().lstrip(".")
    if suffix in ("docx", "html", "xlsx", "pdf"):
        problem = f"This command cannot write .{suffix}. Use .csv, .json or .txt"
        raise InputError(f"{problem}; mams report writes .docx and .html.", "output")
    default = "csv" if options.command == "sweep" else "table"
    return str(options.format or (suffix if suffix in ("csv", "json") else default))


def emit(content: bytes | str, options: Namespace) -> None:
    content = content if isinstance(content, bytes) else f"{content}\n".encode()
    if options.output:
        write_file(options.output, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()


def paragraphs(*parts: str | Table) -> str:
    blocks = []
    for part in parts:
        if isinstance(part, Table):
            blocks.append(part.text())
        blocks.append(textwrap.fill(part if isinstance(part, str) else part.note, 100))
    return "\n\n".join(filter(None, blocks))
