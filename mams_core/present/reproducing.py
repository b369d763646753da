"""The commands and the Python that reproduce a design."""

import re
from typing import Any

from mams_core.files.designs import file_stem
from mams_core.model.design import STAGE_FIELDS, Design
from mams_core.model.inputs import FIELDS
from mams_core.model.kinds import Texts
from mams_core.model.trial import changed_inputs

# Double quotes are the only kind that cmd, PowerShell and POSIX shells share. Inside them, one or
# another still acts on these characters, and they have no escape in common.
_UNQUOTABLE = re.compile(r'["“”„$`%!\\]')
_BARE = re.compile(r"[A-Za-z0-9.+-]+")


def _flag(name: str, value: Any) -> str | None:
    """None if it cannot be written so that every shell reads it alike."""
    flag, field = f"--{name.replace('_', '-')}", FIELDS[name]
    if value is True:
        return flag
    text = field.write(value)
    if isinstance(field.kind, Texts) and '"' in text:
        text = repr(list(value))
    if _UNQUOTABLE.search(text):
        return None
    return f"{flag}={text}" if _BARE.fullmatch(text) else f'{flag}="{text}"'


def _search_flags(design: Design) -> dict[str, str | None]:
    inputs = changed_inputs(design.trial) if design.origin == "search" else {}
    return {name: _flag(name, value) for name, value in inputs.items()}


def command_lines(design: Design) -> str:
    stem = file_stem(design)
    lines = [f"mams evaluate {stem}.csv", f"mams report {stem}.csv --output report.docx"]
    if flags := _search_flags(design).values():
        output = stem if all(flags) else f"{stem}-again"  # not over the file that has the names
        lines.insert(0, f"mams design {' '.join(filter(None, flags))} --output {output}.csv")
    return "\n".join(lines)


def command_remarks(design: Design) -> list[str]:
    left_out = [FIELDS[name].label.lower() for name, f in _search_flags(design).items() if not f]
    if not left_out:
        return []
    return [
        f"The first command leaves out the {' and the '.join(left_out)}, since shells differ over "
        "characters such as %, $ and quotation marks. No number depends on a name."
    ]


def python_lines(design: Design) -> str:
    inputs = "".join(
        f"    {name}={value!r},\n" for name, value in changed_inputs(design.trial).items()
    )
    stages = "".join(f"    {name}={getattr(design, name)!r},\n" for name in STAGE_FIELDS)
    stages += f"    resize={design.resize!r},\n" if design.resize else ""
    return (
        f"from mams_core import Design, {'Resize, ' * bool(design.resize)}Trial, evaluate\n\n"
        f"trial = Trial(\n{inputs})\ndesign = Design(\n    trial,\n{stages})\n"
        "print(evaluate(design))"
    )
