"""What a study can say about how its tables are written, and the limits on their size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000


@dataclass(frozen=True)
class TableOptions:
    # Header → meaning; or, as a list, the meaning of each column in turn.
    columns: Mapping[str, str] | Sequence[str] = field(default_factory=dict)
    sheet: str | int | None = None
    cells: str | None = None
    missing: Sequence[str | float] = ()
    decimal: str | None = None
    encoding: str | None = None
