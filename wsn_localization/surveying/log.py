"""A survey file in the long layout that grows by whole scans."""

from pathlib import Path

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.io.tables.spreadsheet import text_cell
from wsn_localization.surveying.appended import AppendedCsv

# The level comes last and always has two decimals, so a row that was cut short can be told.
_WHOLE_ROW = rb".*,-\d+\.\d\d\r?"
_ADVICE = "continue with the --pose and --floor that the file began with, or name a new file"


class SurveyLog(AppendedCsv):
    """Each scan is on the disk before `append` returns. An existing survey is continued."""

    def __init__(self, path: str | Path, has_positions: bool, zone: str, floor: int | None) -> None:
        if Path(path).suffix == ".gz":
            raise InputError(f"{path}: a survey can't be appended to while it is compressed")
        self._labels = [*([] if floor is None else [str(floor)]), text_cell(zone)]
        place = [*("xyz" if has_positions else ""), *([] if floor is None else ["floor"])]
        columns = ["t", *place, "zone", "anchor", "age", "rssi"]
        super().__init__(Path(path), columns, _ADVICE, _WHOLE_ROW)

    def append(self, scan: Scan, position: Array | None) -> None:
        place = [] if position is None else [f"{x:.3f}" for x in (*position, 0.0)[:3]]
        labels = ",".join([f"{scan.t:.6f}", *place, *self._labels])
        ages = [""] * len(scan.anchors) if scan.age is None else [f"{a:.3f}" for a in scan.age]
        rows = zip(scan.anchors, ages, scan.rssi.tolist(), strict=True)
        self.write("".join(f"{labels},{text_cell(n)},{age},{db:.2f}\n" for n, age, db in rows))
