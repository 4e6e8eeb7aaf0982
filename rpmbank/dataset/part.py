"""A take's part of a dataset, in a work folder: its rows, and its files until they move in."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rpmbank.dataset.manifest import Record
from rpmbank.files import atomic_file

CLIPS = "clips"  # This table's files lie in their split's folder, and the others' in their table's.
ROWS, RECORD = "rows.jsonl", "record.json"


class Part:
    """Collects one take's files and rows. Clips are put under `train` until it has a split."""

    def __init__(self, dataset: Path, record: Record) -> None:
        self.record, self._folder = record, dataset / record.work_folder
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir(parents=True)
        (self._folder / ROWS).touch()

    def file_name(self, ending: str) -> str:
        return f"{self.record.name}{'' if ending.startswith('.') else '-'}{ending}"

    @contextmanager
    def adding(
        self, table: str, ending: str, row: dict[str, Any] | None, split: str = ""
    ) -> Iterator[Path]:
        """Give the path to write a file to, and then keep it with its row."""
        path = self._folder / (split if table == CLIPS else table) / self.file_name(ending)
        path.parent.mkdir(exist_ok=True)
        yield path
        self.record.files[f"{path.parent.name}/{path.name}"] = path.stat().st_size
        if row is not None:
            with (self._folder / ROWS).open("a", encoding="utf-8") as rows:
                line = [table, split, {"file_name": path.name, **row}]
                rows.write(json.dumps(line, allow_nan=False) + "\n")

    def finish(self) -> Record:
        """From here on, an update that is interrupted need not write this take again."""
        with atomic_file(self._folder / RECORD) as draft:
            draft.write_text(self.record.model_dump_json(), "utf-8")
        return self.record


def finished_earlier(dataset: Path, record: Record) -> Record | None:
    """The record of this part, if an interrupted update left it whole in its work folder."""
    folder = dataset / record.work_folder
    with suppress(OSError, ValueError):
        kept = Record.model_validate_json((folder / RECORD).read_bytes())
        if all((folder / name).stat().st_size == size for name, size in kept.files.items()):
            return kept.model_copy(update={"source": record.source, "options": record.options})
    return None


def rows_of(dataset: Path, record: Record) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The table, the split and the columns of each of a take's rows."""
    with (dataset / record.work_folder / ROWS).open(encoding="utf-8") as lines:
        for table, split, row in map(json.loads, lines):
            yield table, record.split or split, row
