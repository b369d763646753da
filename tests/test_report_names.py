"""Names in a report's figures and in its commands."""

import re
import shlex
import shutil
import subprocess
from dataclasses import replace

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager

from mams_core import write_report
from mams_core.model.inputs import FIELDS
from mams_core.model.trial import trial_from
from mams_core.present import bound_charts, fonts
from mams_core.present.drawing import png
from mams_core.present.reproducing import command_lines, command_remarks
from tests.examples import HOSTILE, paper_design


def font_file(folder, family, letters):
    """A font that draws each of these letters as a triangle."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    glyphs = dict.fromkeys((".notdef", "triangle"), pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": family, "styleName": "Regular", "psName": family})
    builder.setupOS2()
    builder.setupPost()
    builder.save(folder / f"{family}.ttf")
    return str(folder / f"{family}.ttf")


@pytest.fixture
def installed(monkeypatch):
    """The machine's font files, which start as none."""
    files, manager = [], font_manager.fontManager
    bundled = [font for font in manager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(manager, "ttflist", bundled)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    for remembered in (fonts._installed, fonts._covering):
        remembered.cache_clear()
    yield files
    for remembered in (fonts._installed, fonts._covering):
        remembered.cache_clear()


@pytest.mark.filterwarnings("error::UserWarning")
def test_figures_use_installed_fonts_that_have_the_characters(installed, tmp_path):
    installed += [font_file(tmp_path, "Kanji", "血圧"), font_file(tmp_path, "Hangul", "점")]
    assert fonts.families_for("α 血圧 (점)") == ["DejaVu Sans", "Kanji", "Hangul"]
    png([bound_charts.boundary_chart(paper_design(outcome="血圧", units="점"), "difference")])


def test_without_a_font_the_report_uses_stand_ins_and_says_so(installed, tmp_path):
    design = paper_design(outcome="血圧", units="mmHg", arm_names=("低用量", "B", "C"))
    with pytest.warns(UserWarning, match="no font") as caught:
        write_report(design, tmp_path / "report.html")
    (remark,) = (str(w.message) for w in caught if w.category is UserWarning)  # none on a glyph
    assert "say “the outcome” for “血圧”, “the first treatment” for “低用量”, because" in remark
    assert remark in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_missing_glyph_is_never_passed_over_in_silence(installed):
    with pytest.warns(UserWarning, match="Glyph .* missing"):
        png([bound_charts.boundary_chart(paper_design(outcome="血圧"), "difference")])


def searched(**changes):
    return replace(paper_design(**changes), origin="search")


def trial_of(arguments):
    flags = [argument[2:].partition("=") for argument in arguments[2:-2]]
    texts = {flag.replace("-", "_"): text or "yes" for flag, _, text in flags}
    return trial_from({name: FIELDS[name].parse(text) for name, text in texts.items()})


# Words that cmd, PowerShell and POSIX shells all pass on as they are, less the double quotes.
PORTABLE = re.compile(r'[\w.+=-]+("[^"“”„$`%!\\]*")?( [\w.+=-]+("[^"“”„$`%!\\]*")?)*')
names = st.text("a試 ,'\"“$`%!\\&|<>^;()[]#@~*{=-", min_size=1, max_size=6).map(lambda t: f"{t}x")


@given(names, st.lists(names.map(str.strip), min_size=3, max_size=3, unique=True))
def test_the_commands_mean_the_same_in_every_shell_or_say_what_they_leave_out(name, arm_names):
    design = searched(name=name, arm_names=arm_names, weights=(2, 1, 0.5), delta0=-1e-7)
    lines = command_lines(design).splitlines()
    assert all(PORTABLE.fullmatch(line) for line in lines)
    trial, remarks = trial_of(shlex.split(lines[0])), " ".join(command_remarks(design))
    assert trial == replace(
        design.trial,
        name="" if "design name" in remarks else name,
        arm_names=() if "treatment names" in remarks else arm_names,
    )


def test_a_real_shell_reads_the_command(require):
    design = searched(name="Crohn's <A&B> 試験", arm_names=("a b", "c, d", "(e)"), non_binding=True)
    line = command_lines(design).splitlines()[0]
    shell = require(shutil.which("sh"), "A POSIX shell")
    words = subprocess.check_output([shell, "-c", f"printf '%s\\n' {line}"]).decode()
    assert trial_of(words.splitlines()) == design.trial
    assert not command_remarks(design)


def test_a_command_that_leaves_out_names_does_not_overwrite_the_file_that_has_them():
    search, evaluate, _ = command_lines(searched(**HOSTILE)).splitlines()
    assert search.split()[-1] != evaluate.split()[-1]
