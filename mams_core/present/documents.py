"""Blocks of text, tables and pictures as a Word file or a self-contained web page."""

import base64
import html
import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from mams_core.present.table import Table


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["heading", "lead", "body", "note", "bullet", "warning", "code"] = "body"


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str


Block = Text | Table | Picture

_TAGS = {
    "heading": "<h2>{}</h2>",
    "lead": '<p class="lead">{}</p>',
    "body": "<p>{}</p>",
    "note": '<p class="note">{}</p>',
    "bullet": "<ul><li>{}</li></ul>",
    "warning": '<p class="warning">{}</p>',
    "code": "<pre>{}</pre>",
}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b2733; background: #fff; max-width: 52rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1, h2 { color: #14507a; line-height: 1.2; } h2 { margin-top: 2rem; }
.table { overflow-x: auto; margin-top: 1.2rem; }
table { border-collapse: collapse; width: 100%; font-size: .88rem; }
th, td { padding: .3rem .5rem; border-bottom: 1px solid #d5dbe1; text-align: left; }
th { background: #eef3f7; } .figure { text-align: right; font-variant-numeric: tabular-nums; }
.note, figcaption { font-size: .85rem; color: #55616d; }
.sideways { display: none; } .lead { font-size: 1.15rem; font-weight: 600; }
.warning { border-left: 4px solid #d55e00; background: #fcefe5; padding: .6rem 1rem; }
figure { margin: 1.2rem 0; } img { max-width: 100%; }
pre { background: #f4f6f8; padding: .8rem; white-space: pre-wrap; font-size: .85rem; }
@page { margin: 16mm; } h2 { break-after: avoid; } .table, figure { break-inside: avoid; }
"""


def web_page(title: str, blocks: Sequence[Block]) -> bytes:
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            parts.append(block.html())
        elif isinstance(block, Picture):
            data, caption = base64.b64encode(block.png).decode(), html.escape(block.caption)
            parts.append(
                f'<figure><img alt="{caption}" src="data:image/png;base64,{data}">'
                f"<figcaption>{caption}</figcaption></figure>"
            )
        else:
            parts.append(_TAGS[block.style].format(html.escape(block.text)))
    body = "\n".join(parts).replace("</ul>\n<ul>", "")
    return whole_page(title, _STYLE, f"<h1>{html.escape(title)}</h1>\n{body}")


def whole_page(title: str, style: str, body: str) -> bytes:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main>{body}\n</main></body></html>\n"
    ).encode()


def docx(title: str, blocks: Sequence[Block]) -> bytes:
    from docx import Document
    from docx.shared import Mm, Pt, RGBColor

    document: Any = Document()
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.last_modified_by, about.comments = title, "", "", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    normal, caption = document.styles["Normal"].font, document.styles["Caption"].font
    normal.name, normal.size = "Arial", Pt(10)
    caption.bold, caption.color.rgb = False, RGBColor(0x55, 0x61, 0x6D)

    document.styles["Title"].font.size = Pt(20)

    document.add_heading(title, 0)
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        if isinstance(block, Table):
            _add_table(document, block)
            document.add_paragraph(block.note, "Caption").paragraph_format.space_before = Pt(4)
        elif isinstance(block, Picture):
            document.add_picture(io.BytesIO(block.png), width=Mm(165))
            document.paragraphs[-1].paragraph_format.keep_with_next = True
            document.add_paragraph(block.caption, "Caption")
        else:
            style = {"heading": "Heading 1", "bullet": "List Bullet", "note": "Caption"}.get(
                block.style
            )
            paragraph = document.add_paragraph(style=style)
            run, flow = paragraph.add_run(block.text), paragraph.paragraph_format
            leads_in = isinstance(following, Picture) or block.text.endswith(":")
            flow.keep_with_next, flow.keep_together = leads_in or None, block.style == "code"
            if block.style == "warning":
                run.bold, run.font.color.rgb = True, RGBColor(0xB0, 0x44, 0x00)
            elif block.style == "lead":
                run.bold = True
            elif block.style == "code":
                run.font.name, run.font.size = "Courier New", Pt(8.5)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _add_table(document: Any, table: Table) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Mm, Pt

    lines, size = [table.columns, *table.rows], Pt(7 if len(table.columns) > 8 else 8)
    grid = document.add_table(len(lines), len(table.columns), "Light List Accent 1")
    grid.autofit = False
    # Room for a column's longest cell, or for the longest word of its header.
    needs = [
        4 + max(*(min(len(cell), 40) for cell in cells), *(1.3 * len(w) for w in header.split()), 1)
        for header, *cells in zip(*lines, strict=True)
    ]
    widths = [Mm(168 * need / sum(needs)) for need in needs]
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    for number, (row, texts) in enumerate(zip(grid.rows, lines, strict=True)):
        for i, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width, paragraph = widths[i], cell.paragraphs[0]
            paragraph.alignment = (
                WD_ALIGN_PARAGRAPH.LEFT if i < table.words else WD_ALIGN_PARAGRAPH.RIGHT
            )
            paragraph.paragraph_format.keep_with_next = True
            run = paragraph.add_run(text)
            run.bold, run.font.name, run.font.size = number == 0, "Arial", size
