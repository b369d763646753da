"""The flags that say how to read a trial's data. Nothing heavy is imported."""

from argparse import ArgumentParser, Namespace

from mams_core.files.data.choices import COLUMN_ROLES, DATE_ORDERS, Choices
from mams_core.model.errors import InputError
from mams_core.model.kinds import Field, Text, Texts, shown
from mams_core.model.limits import MAX_ARMS, MAX_STAGES

_COLUMNS = {
    "arm": "the column of arms; it is guessed if not given, as are the next four",
    "outcome": "the column of outcomes",
    "stage": "the column of stages, or '' for none; with none, every row is in stage 1",
    "baseline": "the column of baselines, for a design that adjusts for one",
    "id": "the column that tells patients apart, or '' for none",
    "cut": "a column of dates or sequence numbers to cut into stages",
}
_CUTS = Field("cuts", "The cuts", Texts(Text(60), MAX_STAGES))
_ARM_LABELS = Field("arm_labels", "The arms' labels", Texts(Text(200), MAX_ARMS + 1))


def add_data_flags(parser: ArgumentParser) -> None:
    """No flag or attribute shares a name with an input of the trial, such as arms."""
    group = parser.add_argument_group("how to read the data")
    for role in COLUMN_ROLES:
        group.add_argument(f"--{role}-column", metavar="COLUMN", help=_COLUMNS[role])
    group.add_argument(
        "--cuts",
        metavar="LIST",
        help="the last date or number of each stage, such as 2024-03-31,2024-09-30; later rows "
        "form one more stage",
    )
    group.add_argument(
        "--date-order",
        choices=tuple(DATE_ORDERS),
        help="whether 01/02/2024 has its day or month first",
    )
    group.add_argument(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="keep only the rows with this value, or with none if it is empty; may be repeated",
    )
    group.add_argument("--control", metavar="LABEL", help="the control's label in the data")
    group.add_argument(
        "--arm-labels",
        metavar="LIST",
        help="the treatments' labels in the data, in the design's order, if they are not its names",
    )
    group.add_argument(
        "--event", metavar="VALUE", help="the value of a binary outcome that is an event"
    )
    group.add_argument(
        "--blinded",
        action="store_true",
        help="ignore the arms, to resize the trial after its pilot",
    )


def choices_from(options: Namespace) -> Choices:
    return Choices(
        **{f"{role}_column": getattr(options, f"{role}_column") for role in COLUMN_ROLES},
        where=_filter(options.where or []),
        control=options.control,
        cuts=_CUTS.parse(options.cuts) if options.cuts else (),
        date_order=options.date_order,
        arms=_ARM_LABELS.parse(options.arm_labels) if options.arm_labels else (),
        event=options.event,
        blinded=options.blinded,
    )


def _filter(terms: list[str]) -> dict[str, str]:
    where: dict[str, str] = {}
    for term in terms:
        name, equals, value = (part.strip() for part in term.partition("="))
        if not (name and equals) or name[-1] in "!<>" or value.startswith("="):
            raise InputError(f"--where must be COLUMN=VALUE; got {shown(term)}.", "where")
        if where.setdefault(name, value) != value:
            raise InputError(
                f"--where gives {shown(name)} two values, and no row has both.", "where"
            )
    return where
