"""Writes NESO's data-exchange CSV."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

BMU = "AG-TEST01"
CASDU = 5
CLIENT_ID = f"rtu{CASDU}"
COUNTS_AT_DISPLAY_MAX = 20_000


@dataclass(frozen=True)
class Binary:
    address: int
    name: str
    source: str | None = None
    invert: bool = False

    def neso_cells(self) -> dict[str, object]:
        return {"Address": self.address, "Name": f"{BMU} {self.name}", "BMU ID": BMU, "Normally Open": "No"}

    def our_cells(self) -> dict[str, object]:
        return {"Source": self.source, "Invert": "Yes" if self.invert else None}


@dataclass(frozen=True)
class Analogue:
    """A measured value or, with the units TPI, a step position."""

    address: int
    name: str
    source: str | None = None
    scale: float | None = None
    offset: float | None = None
    invert: bool = False
    low: int = -150
    high: int = 150
    units: str = "MW"

    def neso_cells(self) -> dict[str, object]:
        is_step = self.units == "TPI"
        return {
            "Address": self.address,
            "Name": f"{BMU} {self.name}",
            "BMU ID": BMU,
            "Display Min": self.low,
            "Display Max": self.high,
            "Display Scale": 1 if is_step else self.high / COUNTS_AT_DISPLAY_MAX,
            "Units": self.units,
            "Routine Datalogging Interval (s)": 0 if is_step else 1,
        }

    def our_cells(self) -> dict[str, object]:
        return {
            "Source": self.source,
            "Source Scale": self.scale,
            "Source Offset": self.offset,
            "Invert": "Yes" if self.invert else None,
        }


Row = Binary | Analogue


def tap_position(address: int, name: str, source: str | None = None) -> Analogue:
    return Analogue(address, name, source, low=0, high=16, units="TPI")


def write_points(path: Path, rows: Sequence[Row], client_id: str = CLIENT_ID) -> None:
    """If no row has a source the file is a plain one, with none of our columns."""
    plain = not any(row.source for row in rows)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerows([("MP Config Version", 1), ("MP Company Name", "Example Flex Ltd"), ("Client ID", client_id)])
        for title, kind in (("Binary Inputs", Binary), ("Analogue Inputs", Analogue)):
            table = [row.neso_cells() | ({} if plain else row.our_cells()) for row in rows if isinstance(row, kind)]
            if table:
                writer.writerows([(), (title,), table[0].keys(), *(cells.values() for cells in table)])
