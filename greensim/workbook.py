"""Reads the sheets of an Excel workbook as CSV text, for the readers that take that."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from greensim import limits
from greensim.errors import InputError, suggest

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def _as_text(cell: object) -> object:
    if isinstance(cell, datetime):  # Excel keeps days as floats, so 12:00 may be 11:59:59.999.
        cell = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
        return cell.date() if cell.time() == time() else cell
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return " ".join(cell.split()) if isinstance(cell, str) else cell


def _as_csv(sheet: Any, source: object) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    sheet.reset_dimensions()  # Some programs write them wrong.
    for row in sheet.iter_rows(values_only=True):
        writer.writerow(map(_as_text, row))
        if text.tell() > limits.WEATHER_BYTES:
            raise _too_large(source)
    return text.getvalue()


def _too_large(source: object) -> InputError:
    return InputError(f"{source}: this workbook unpacks to more than the limit. Shorten it.")


def sheets_as_text(content: bytes, source: object, wanted: str | None = None) -> list[str]:
    """All its sheets, or the one that is wanted. None at all if the content is no workbook."""
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{source}: an old or locked Excel workbook. Save it as .xlsx or as CSV.")
    if not content.startswith(b"PK\x03\x04"):
        return []
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > 8 * limits.WEATHER_BYTES:
                raise _too_large(source)
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not know.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if wanted is not None and wanted not in sheets:
                raise InputError(f"{source}: has no sheet {wanted!r}. {suggest(wanted, sheets)}")
            return [_as_csv(sheets[name], source) for name in sheets if wanted in (None, name)]
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in every way.
        raise InputError(
            f"{source}: an archive, but no Excel workbook that can be read ({error}). Unpack it, "
            "or save its table as .xlsx or as CSV."
        ) from None
