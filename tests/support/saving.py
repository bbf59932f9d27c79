"""Writes small files of every kind, and reads them as a command would."""

import io
import zipfile

import numpy as np
import pytest

from rosseck._files.inputs import Inputs
from support import DATA

SAVED = DATA / "saved"
TRAIN = Inputs().train(SAVED / "train.toml")


class Reader:
    def __init__(self, folder):
        self.folder, self.warnings = folder, []

    def write(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.folder / name

    def _inputs(self, columns):
        inputs = Inputs(columns)
        self.warnings = inputs.warnings
        return inputs

    def route(self, content, name="x.csv", **columns):
        return self._inputs(columns).route(self.write(name, content))

    def run(self, content, name="x.csv", **columns):
        return self._inputs(columns).runs(self.write(name, content), TRAIN)[0]

    def train(self, content, name="x.toml"):
        return self._inputs({}).train(self.write(name, content))

    def timetable(self, content, name="x.csv", **columns):
        return self._inputs(columns).timetable(self.write(name, content))

    def warned(self, text):
        return any(text in warning for warning in self.warnings)


def assert_alike(found, clean, keys):
    for key in keys:
        assert np.asarray(getattr(found, key), float) == pytest.approx(getattr(clean, key) * 1.0, abs=1e-5), key


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def xlsx(*sheets, formats=None, merged=()):
    """`formats` by column letter, and `merged`, are of the first sheet."""
    from openpyxl import Workbook

    book, saved = Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet() if index else book.active
        for row in rows:
            sheet.append(row)
    for letter, number_format in (formats or {}).items():
        for cell in book.active[letter][1:]:
            cell.number_format = number_format
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()


def with_sheet_changed(book, change):
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {"xl/worksheets/sheet1.xml": change(parts["xl/worksheets/sheet1.xml"])})


def xls(rows, formats=None, merged=()):
    import xlwt

    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Line", cell_overwrite_ok=True)
    for top, bottom, left, right in merged:
        sheet.merge(top, bottom, left, right)
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=(formats or {}).get(column, "General")))
    book.save(saved)
    return saved.getvalue()


def ods_content(rows):
    """A cell is a number, a text, or its own XML."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return value if "<" in value else f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"

    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    rest = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    return (
        f"<office:document-content {' '.join(spaces)}><table:table>{body}{rest}</table:table></office:document-content>"
    )
