"""What comes of reading data."""

from dataclasses import dataclass, field

from mams_core.files.data.table import Array
from mams_core.model.observed import Blinded, Observed


@dataclass(frozen=True, eq=False)
class DataReading:
    """It holds no patient's row. It is still unblinded, and its remarks may quote cells."""

    observed: Observed | Blinded
    remarks: list[str] = field(default_factory=list, repr=False)
    binary: bool = False
    simulated: bool = False  # the file says that it is
    data_labels: tuple[str, ...] = ()  # the arms as the data call them, control first
    # For the plot, from a row a patient. Least, quartiles and most: (stages, groups, 5).
    quartiles: Array | None = field(default=None, repr=False)
    histogram: tuple[Array, Array] | None = field(default=None, repr=False)  # counts and edges
