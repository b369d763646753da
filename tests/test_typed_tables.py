"""Tables in the layouts of other programs. None is a real export."""

import json
import re
import warnings
from contextlib import suppress
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mams_core import InputError, evaluate, read_design
from mams_core.cli import main
from tests.examples import paper_design

THREE = {"arms": 3, "delta1": 0.545, "delta0": 0.178, "statistic": "z"}
ONE = {"arms": 1, "delta1": 0.25, "alpha": 0.025, "statistic": "z"}
HEADER = "stage,n,futility,efficacy"
RISING = f"{HEADER}\n1,40,0.006,2.91\n2,79,2.062,2.062"
BY_GROUP = "stage,n_control,n_per_arm,futility,efficacy\n"
BY_GROUP += "1,65,65,0,2.132\n2,130,130,1.131,1.885\n3,195,195,1.847,1.847"
TOTALS = "Stage,N,Futility,Efficacy\n1,177,-0.9,3.25\n2,353,-0.04,2.99\n3,529,0.69,2.69\n"
TOTALS += "4,705,1.36,2.37\n5,882,2.03,2.03"
P_VALUES = f"{HEADER}\n1,40,0.5,none\n2,40,0.25,none\n3,40,0.025,0.025"
OBF = (3.471, 2.454, 2.004)


def read(text, inputs=THREE, **more):
    """The design, and all that was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        design = read_design(text.encode(), **(inputs | more))
    return design, "\n".join(str(warning.message) for warning in caught)


def obf(futility, n=79, header=HEADER, tail=""):
    rows = (f"{j + 1},{n},{futility[j]},{OBF[j]}{tail}" for j in range(3))
    return "\n".join((header, *rows))


def with_column(name, first, second=None):
    return f"{HEADER},{name}\n1,40,0,2.9,{first}\n2,40,2,2,{second or first}"


@pytest.fixture
def mams(capsys, tmp_path):
    def run(text, inputs, *more, command="evaluate"):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        flags = [f"--{k}" + f"={v}" * (v is not True) for k, v in inputs.items()]
        flags = [flag.replace("_", "-") for flag in flags]
        code = main([command, str(tmp_path / "table.csv"), *flags, *more])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n1,41,0.606,2.742\n2,41,2.084,2.084\n",
        "Stage; N; Futility; Efficacy\r\n1; 41; 0,606; 2,742\r\n2; 41; 2,084; 2,084",
        "stage  n   futility efficacy\n1      41  .606     2.742\n2      41  2.084    2.084",
        "| stage | n | futility | efficacy |\n|---|---|---|---|\n"
        "|1|41|0.606|2.742|\n|2|41|2.084|2.084|",
    ],
)
def test_a_hand_typed_table_is_read_and_what_was_assumed_is_said(text):
    with pytest.warns(UserWarning, match="taken as: alpha = 0.05, power = 0.9, sd = 1"):
        assert read_design(text.encode(), arms=3, delta1=0.545, delta0=0.178) == paper_design()


@pytest.mark.parametrize(
    "text",
    [
        'stage,n,futility,efficacy,sd\n1,"1,200",2.084,2.084,"1,500"',
        "stage;n;futility;efficacy;sd\n1;1.200;2,084;2,084;1 500",
    ],
)
def test_thousands_are_told_from_decimals_by_the_rest_of_the_file(text):
    design, _ = read(text, ONE)
    assert (design.n_per_arm, design.efficacy, design.trial.sd) == ((1200,), (2.084,), 1500)


@pytest.mark.parametrize(
    ("text", "inputs", "sizes", "totals", "figure", "value"),
    [
        (RISING, THREE, "cumulative", (476, 316), "power", 0.9066),
        (BY_GROUP, {"arms": 1, "delta1": 1, "sd": 3, "statistic": "z"},
         "cumulative", (780, 390), "power", 0.9026),
        (TOTALS, ONE | {"delta1": 0.2292, "non_binding": True},
         "total", (5292, 882), "fwer", 0.0248),
    ],
    ids=["one column", "by group", "totals"],
)  # fmt: skip
def test_rising_sizes_are_questioned_until_explained(
    mams, text, inputs, sizes, totals, figure, value
):
    design, said = read(text, inputs)
    code, out, err = mams(text, inputs)
    assert (code, design.max_n) == (0, totals[0])
    for first in (
        said.splitlines()[0],
        err.splitlines()[0],
        " ".join(out.split("\n\n")[0].split()),
    ):
        assert all(f"at most {total:,} patients" in first for total in totals)

    _, out, err = mams(text, inputs, "--sizes", sizes, "--format", "json")
    figures = json.loads(out)["characteristics"]
    assert figures["max_n"] == read(text, inputs, sizes=sizes)[0].max_n == totals[1]
    assert figures[figure] == pytest.approx(value, abs=1e-4)
    assert "--sizes" not in err + read(text, inputs, sizes="new")[1]


@pytest.mark.parametrize("sizes", [(41, 42), (2, 4), (10.2, 10.8)])
def test_a_reading_that_makes_no_design_is_not_offered(sizes):
    design, said = read(f"n,efficacy\n{sizes[0]},2.9\n{sizes[1]},2")
    assert design.n_per_arm == tuple(-(-size // 1) for size in sizes)
    assert '"total"' not in said


SAME_DESIGN = {
    "lower and upper": "stage,n,lower,upper\n1,40,0.006,2.91\n2,39,2.062,2.062",
    "across": ",Stage 1,Stage 2\nn,40,39\nfutility,0.006,2.062\nefficacy,2.91,2.062",
    "across with notes": "x;1;2;Notes\nn;40;39;ok\nfutility;0,006;;\nefficacy;2,91;2,062;7",
    "across with totals": ",Interim,Final,Total\nn,40,39,79\nlower,0.006,\nupper,2.91,2.062",
    "R": "  stage  n futility efficacy\n1     1 40    0.006    2.910\n2     2 39    2.062    2.062",
    "R, wrapped": "  look n\n1 1 40\n2 2 39\n  lower upper\n1 0.006 2.91\n2 NA 2.062",
    "tibble": "#> # A tibble: 2 × 3\n#>  n lower upper\n#> \x1b[3m<int> <dbl> <dbl>\x1b[23m\n"
    "#> 1 40 0.006 2.91\n#> 2 39 2.062 2.062",
    "pandas": "\xa0 analysis\xa0\xa0n lower upper\n0 1 40 0.006 2.910\n1 2 39 NaN 2.062",
    "cumulative by arm": "look,Cumulative n per arm,l,u\n1,40,0.006,2.91\n2,79,2.062,2.062",
    "cumulative total": "Total N\tLower\tUpper\n160\t0.006\t2.91\n316\t2.062\t2.062",
    "spaces in names": "Stage, N per arm, Lower bound, Upper bound\n"
    "1, 40, 0.006, 2.91\n2, 39, 2.062, 2.062",
    "run together": "LOOK,NPERARM,FUTILITYBOUNDS,CRITICALVALUES\n1,40,0.006,2.91\n2,39,NA,2.062",
    "coloured": ",1,2\nn,40,39\n\x1b[32mfutility\x1b[0m,0.006,2.062\nefficacy,2.91,2.062",
    "settled by information": "n per arm,timing,l,u\n40,0.51,0.006,2.91\n79,1,2.062,2.062",
    "R's MAMS": """Design parameters for a 2 stage trial with 3 treatments

                                            Stage 1 Stage 2
Cumulative sample size per stage (control):      40      79
Cumulative sample size per stage (active):       40      79

Maximum total sample size:  316

             Stage 1 Stage 2
Upper bound:   2.910   2.062
Lower bound:   0.006   2.062""",
}


@pytest.mark.parametrize("text", SAME_DESIGN.values(), ids=SAME_DESIGN)
def test_every_layout_gives_the_same_design_without_a_question(text):
    design, said = read(text)
    assert design.n_control == design.n_per_arm == (40, 39)
    assert (design.futility, design.efficacy) == ((0.006, 2.062), (2.91, 2.062))
    assert "--sizes" not in said


def test_n0_is_the_control_group():
    text = "stage,n,n0,futility,efficacy\n1,38,76,0.786,2.359\n2,38,76,2.225,2.225"
    figures = evaluate(read(text, power_type="best")[0])
    assert (figures.max_n, figures.power) == (380, pytest.approx(0.9016, abs=1e-4))


def test_a_number_of_arms_is_no_sample_size():
    assert read(with_column("n_arms", 4), {"delta1": 1})[0].trial.arms == 4


def test_sigma_beta_and_sided_are_inputs():
    text = obf(("none", "none", 2.004), 79, f"{HEADER},alpha,beta,sigma,sided", ",0.05,0.2,23,2")
    design, _ = read(text, {"arms": 1, "delta1": 6})
    assert (design.trial.alpha, design.trial.power, design.trial.sd) == (0.05, 0.8, 23)
    assert evaluate(design).power == pytest.approx(0.80, abs=0.005)
    assert design.trial.sides == 2


@pytest.mark.parametrize(
    ("text", "futility", "remark"),
    [
        (obf((0, 0, "NA")), 0, "taken as the last efficacy bound"),
        (obf(("none",) * 3), None, "taken as the last efficacy bound"),
        (obf((0, 0, 2.00399998)), 0, "taken as the last efficacy bound"),
        ("stage,n,efficacy\n1,79,3.471\n2,79,2.454\n3,79,2.004", None, "no futility column"),
        (obf(("none", "none", 2.004), 78.55), None, "rounded up"),
        (obf((-6, -6, 2.004)), -6, "−6 is in effect no bound"),
    ],
    ids=["NA", "none", "nearly equal", "efficacy only", "fractional", "minus six"],
)
def test_what_is_implied_is_filled_in_and_said(text, futility, remark):
    design, said = read(text, ONE)
    assert (design.n_per_arm, design.efficacy) == ((79,) * 3, OBF)
    assert design.futility == (futility, futility, 2.004)
    assert remark in said


@pytest.mark.parametrize("separator", [",", "  "])
def test_a_bound_summary_gives_totals_and_z_bounds(separator):
    text = "Analysis,Value,Efficacy,Futility\nIA 1: 50%,Z,2.75,0.4122\n"
    text += (
        "N: 86,p (1-sided),0.003,0.3401\nFinal,Z,1.9811,1.9811\nN: 172,p (1-sided),0.0238,0.0238"
    )
    design, _ = read(text.replace(",", separator), ONE)
    assert design.n_control == design.n_per_arm == (43, 43)
    assert (design.futility, design.efficacy) == ((0.4122, 1.9811), (2.75, 1.9811))


def test_information_rates_need_a_size_and_thirds_cost_no_patient(mams):
    text = "typeOfDesign,kMax,stages,informationRates,beta,futilityBounds,criticalValues\n"
    text += "OF,3,1,0.3333,0.2,0,3.471\nOF,3,2,0.6667,0.2,0,2.454\nOF,3,3,1,0.2,NA,2.004"
    code, _, err = mams(text, ONE)
    assert (code, "first stage with --n" in err) == (2, True)
    design, said = read(text, ONE, n=79)
    assert (design.n_per_arm, design.efficacy, design.trial.power) == ((79,) * 3, OBF, 0.8)
    assert "Not used: 'typeOfDesign'" in said


def test_p_values_are_noticed_and_never_recalibrated_as_statistics(mams):
    assert read(P_VALUES)[1].startswith("The bounds look like p-values")
    code, out, err = mams(P_VALUES, THREE, "--recalibrate")
    assert (code, out, "Nothing was recalibrated" in err) == (2, "", True)
    stages = json.loads(mams(P_VALUES, THREE, "--scale", "p", "--format", "json")[1])["stages"]
    assert [stage["futility"] for stage in stages] == pytest.approx([0, 0.674, 1.96], abs=5e-4)


def test_p_values_become_t_values_for_a_t_test():
    design, _ = read("n,efficacy\n6,0.025", ONE, statistic="t", scale="p")
    assert design.efficacy[0] == pytest.approx(2.228, abs=5e-4)  # tables, at 10 degrees of freedom


def test_futility_beside_a_column_of_p_values_is_questioned():
    text = "n,futility,nominal p\n40,0.5,0.001\n40,NA,0.02"
    assert read(text)[1].startswith("The futility bounds look like p-values")
    assert read(text, scale="p")[0].futility[0] == 0


def test_bounds_on_the_effect_scale_are_never_taken_for_statistics():
    text = "Stage,1,2\nNumber of subjects,100,200\nEfficacy boundary (t),8.1,3.9"
    with pytest.raises(InputError, match="no column efficacy"):
        read(text, ONE)
    design, _ = read(f"{text}\nEfficacy boundary (z-value scale),2.8,1.98", ONE)
    assert (design.max_n, design.efficacy) == (200, (2.8, 1.98))


REFUSED = {
    "to sd": with_column("SD (mmHg)", 12),
    "to sd if": with_column("assumed sigma", 12, 13),
    "'sd control' that is not understood. Rename it, to sd": with_column("sd control", 12),
    "name one word": "Stage  Sample size  Futility  Efficacy\n1  40  0  2.9\n2  40  2  2",
    "to alpha": with_column("type1", 0.025),
    "to control_ratio": with_column("ratio", 2),
    "to n_control": with_column("n2", 80),
    "'hazard ratio', which is not offered": with_column("hazard ratio", 0.7),
    "to futility": "n,stop if below,efficacy\n40,0,2.9\n40,2,2",
    "another column has": with_column("power,beta", "0.9,0.2"),
    "a futility bound is missing": "Stage 1 2 3\nn 9 9 9\nlower 0.5 2.0\nupper 3.4 2.4 2.0",
    "beyond the last stage": ",1,2\nn,9,9,9\nupper,3,2",
    "must equal the efficacy bound": obf((0, 0, 1.9)),
    "comes to no patients": "total n per stage,n_control,efficacy\n40,40,2",
}


@pytest.mark.parametrize(("message", "text"), REFUSED.items(), ids=REFUSED)
def test_a_doubtful_table_is_refused(message, text):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


def test_an_unclear_column_is_only_named_once_its_input_is_given():
    design, said = read(with_column("SD (mmHg),site", "12,Leeds"), sd=12)
    assert (design.trial.sd, "Not used: 'SD (mmHg)', 'site'." in said) == (12, True)


@pytest.mark.parametrize(("name", "allowed"), [("sizes", "cumulative"), ("scale", "statistic")])
def test_a_wrong_answer_names_the_right_ones(name, allowed):
    with pytest.raises(InputError, match=rf"\[{name}\].*{allowed}"):
        read(RISING, **{name: "other"})


@given(
    st.lists(st.integers(5, 400), min_size=1, max_size=6),
    st.integers(1, 6),
    st.sampled_from(["new", "cumulative", "total"]),
    st.sampled_from([",", ";", "\t", "|", "  "]),
    st.sampled_from(["down", "across", "numbered"]),
)
def test_any_sizes_come_back_from_any_layout(new, arms, sizes, separator, layout):
    typed = new if sizes == "new" else list(accumulate(new))
    efficacy = [round(3.1 - j / 7, 3) for j in range(len(new))]
    table = [
        ["look", *range(1, len(new) + 1)],
        ["N", *(n * (arms + 1 if sizes == "total" else 1) for n in typed)],
        ["lower", *[-0.5] * (len(new) - 1), "NA"],
        ["upper", *efficacy],
    ]
    rows = table if layout == "across" else list(zip(*table, strict=True))
    if layout == "numbered":
        rows = [(j or "", *row) for j, row in enumerate(rows)]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    design, _ = read(text, arms=arms, sizes=sizes)
    assert design.n_control == design.n_per_arm == tuple(new)
    assert design.efficacy == tuple(efficacy)
    assert design.futility == (*[-0.5] * (len(new) - 1), efficacy[-1])


@given(st.lists(st.integers(5, 90), min_size=1, max_size=4), st.integers(1, 12))
def test_unexplained_sizes_are_always_new_patients(new, arms):
    design, _ = read("n,efficacy\n" + "".join(f"{n},2\n" for n in new), arms=arms)
    assert design.n_per_arm == tuple(new)


WORDS = ["", "0", "1", "2", "0.01", "-1", "1e9", "NA", "Z", "Final", "n", "n0", "total", "timing"]


@given(st.data(), st.sampled_from([*SAME_DESIGN.values(), TOTALS, P_VALUES]))
def test_a_damaged_table_gives_a_sound_design_or_our_own_error(data, text):
    parts = re.split(r"([,;\t \n]+)", text)
    for at in data.draw(st.lists(st.integers(0, len(parts) - 1), max_size=3)):
        parts[at] = data.draw(st.sampled_from(WORDS))
    sizes = data.draw(st.sampled_from([None, "cumulative", "total"]))
    with suppress(InputError):
        design, _ = read("".join(parts), sizes=sizes, scale=data.draw(st.sampled_from([None, "p"])))
        assert design.futility[-1] == design.efficacy[-1] is not None
