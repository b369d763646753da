"""A whole design as a short token for a link: version.payload.checksum."""

import base64
import hashlib
import json
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from mams_core.files.records import checked_inputs, parse_json
from mams_core.files.versions import check_version, format_version, written_inputs
from mams_core.model.design import STAGE_FIELDS, Design
from mams_core.model.errors import InputError
from mams_core.model.trial import trial_from

MAX_TOKEN_LENGTH = 8000
_MAX_UNPACKED_BYTES = 32_000
_BETWEEN, _EDITS_VERSION = "~", 2
_TOKEN = re.compile(r"([1-9][0-9]{0,5})\.([A-Za-z0-9_-]+)\.([0-9a-f]{10})")
# The compressor's preset dictionary. Every link depends on these exact bytes.
_DICTIONARY = (
    b'"separate","quantile","triangular","obf","pocock","spend-obf","none","entered",true,0.025,'
    b'[{"arms":3,"stages":2,"alpha":0.05,"power":0.9,"delta1":0.5,"delta0":0.0,"sd":1.0,'
    b'"stopping":"simultaneous","weights":[1.0,1.0,1.0],"statistic":"t","search":"fast",'
    b'"efficacy":"optimal","efficacy_parameter":null,"alpha_spending":null,"futility":"optimal",'
    b'"efficacy_off":[],"futility_off":[],"non_binding":false,"power_type":"pairwise",'
    b'"control_ratio":1.0,"stage_sizes":null,"n":null,"max_total":null,"name":"","outcome":"",'
    b'"units":"","arm_names":[],"control_name":"","lower_is_better":false,"dropout":0.0,"seed":1},'
    b'"search",[],['
)
_DAMAGED = (
    "This link is incomplete or has been altered, so no design was opened from it. "
    "Ask for it again, and copy all of it."
)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def sealed(payload: bytes, version: int = 1) -> str:
    packer = zlib.compressobj(9, wbits=-15, zdict=_DICTIONARY)
    packed = base64.urlsafe_b64encode(packer.compress(payload) + packer.flush())
    body = f"{version}.{packed.decode().rstrip('=')}"
    return f"{body}.{_checksum(body)}"


def to_token(design: Design) -> str:
    """Every input, size and bound, and no figures. Anyone who has it can read the design."""
    parts = [written_inputs(design.trial), design.origin, design.notes]
    parts += [getattr(design, name) for name in STAGE_FIELDS]
    parts += [asdict(design.resize)] if design.resize else []
    payload = json.dumps(parts, separators=(",", ":"), ensure_ascii=False).encode()
    return sealed(payload, format_version(design.trial))


def _unsealed(token: str) -> Any:
    if len(token) > MAX_TOKEN_LENGTH:
        raise InputError(f"This link is longer than the limit of {MAX_TOKEN_LENGTH:,} characters.")
    match = _TOKEN.fullmatch(token.strip())
    if not match or _checksum(f"{match[1]}.{match[2]}") != match[3]:
        raise InputError(_DAMAGED)
    check_version(int(match[1]))
    unpacker = zlib.decompressobj(wbits=-15, zdict=_DICTIONARY)
    try:
        packed = base64.urlsafe_b64decode(match[2] + "==")
        text = unpacker.decompress(packed, _MAX_UNPACKED_BYTES).decode()
    except (ValueError, zlib.error):
        raise InputError(_DAMAGED) from None
    return parse_json(text) if unpacker.eof else None


def from_token(token: str) -> Design:
    """The design in a token, which is what follows `?d=` in a link."""
    parts = _unsealed(token)
    if not isinstance(parts, list) or len(parts) - len(STAGE_FIELDS) not in (3, 4):
        raise InputError(_DAMAGED)
    inputs, origin, notes, *columns = parts
    by_stage = dict(zip([*STAGE_FIELDS, "resize"], columns, strict=False))
    return Design(trial_from(checked_inputs(inputs)), **by_stage, origin=origin, notes=notes)


def comparison_token(designs: Iterable[Design]) -> str:
    """What follows `c=` in a link."""
    return _BETWEEN.join(map(to_token, designs))


def from_comparison_token(token: str, most: int) -> list[Design]:
    if len(tokens := token.split(_BETWEEN, most)) > most:
        raise InputError(f"This link compares more than the limit of {most} designs.")
    return [*map(from_token, tokens)]


def edits_token(texts: Mapping[str, str]) -> str:
    """What follows `f=` in an address: inputs as they were typed, though they may make no trial."""
    return sealed(json.dumps(texts, separators=(",", ":")).encode(), _EDITS_VERSION)


def from_edits_token(token: str) -> dict[str, str]:
    texts = _unsealed(token)
    if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
        raise InputError(_DAMAGED)
    return texts
