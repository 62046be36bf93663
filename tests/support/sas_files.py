"""Writes a small table in SAS's two formats, which no Python library that we use can do."""

import datetime as dt
import math
import struct

_EPOCH = dt.date(1960, 1, 1)
_PAGE = 4096


def _columns(table):
    """The name, whether it is numeric, and the format of each column. Every cell takes eight bytes."""
    return [
        (name.encode(), not isinstance(cell, str), b"YYMMDDN" if isinstance(cell, dt.date) else b"")
        for name, cell in zip(table[0], table[1], strict=True)
    ]


def _records(table, number):
    def packed(cell):
        if isinstance(cell, str):
            return cell.encode().ljust(8)
        return number((cell - _EPOCH).days if isinstance(cell, dt.date) else cell)

    return b"".join(packed(cell) for row in table[1:] for cell in row)


def sas7bdat(table):
    """The 32-bit, uncompressed form: a header, a page that describes the columns, and a page of rows."""
    columns, rows = _columns(table), len(table) - 1
    count, text, names, formats = len(columns), bytes(40), b"", []
    for name, _, form in columns:
        names += struct.pack("<HHH2x", 0, len(text), len(name))
        formats.append(b"\xfe\xfb\xff\xff" + struct.pack("<32xHH12x", len(text) + len(name), len(form)))
        text += name + form
    layout = (
        struct.pack("<II2xBx", 8 * i, 8, 1 if numeric else 2) for i, (_, numeric, _) in enumerate(columns)
    )
    parts = [
        (b"\xf7" * 4 + struct.pack("<16xII8xI", 8 * count, rows, count)).ljust(480, b"\0"),
        b"\xf6" * 4 + struct.pack("<I4x", count),
        b"\xfd\xff\xff\xff" + struct.pack("<H", len(text)) + text[2:],
        b"\xff" * 4 + bytes(8) + names + bytes(8),
        b"\xfc\xff\xff\xff" + bytes(8) + b"".join(layout) + bytes(8),
        *formats,
    ]
    start, pointers = 24 + 12 * len(parts), b""
    for part in parts:
        pointers += struct.pack("<II4x", start, len(part))
        start += len(part)
    header = bytearray(1024)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[37] = 1
    header[196:208] = struct.pack("<III", len(header), _PAGE, 2)
    records = _records(table, lambda value: struct.pack("<d", math.nan if value is None else value))
    pages = (
        struct.pack("<16xHHH2x", 0, len(parts), len(parts)) + pointers + b"".join(parts),
        struct.pack("<16xHHH2x", 0x100, rows, 0) + records,
    )
    return bytes(header) + b"".join(page.ljust(_PAGE, b"\0") for page in pages)


def xport(table):
    """Version 5 of the transport format: cards of 80 bytes, and IBM's floating point."""

    def cards(content):
        return content + b" " * (-len(content) % 80)

    def heading(name, digits="0" * 30):
        return cards(f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{digits}".encode())

    columns, stamp = _columns(table), b"01JAN24:00:00:00"
    fields = (
        struct.pack(">hhhh8s40s8s76x", 1 if numeric else 2, 0, 8, i + 1, name.ljust(8), b"", form.ljust(8))
        for i, (name, numeric, form) in enumerate(columns)
    )
    return b"".join(
        [
            heading("LIBRARY"),
            b"SAS     SAS     SASLIB".ljust(64) + stamp + cards(stamp),
            heading("MEMBER", "000000000000000001600000000140") + heading("DSCRPTR"),
            b"SAS     DATA    SASDATA".ljust(64) + stamp + cards(stamp),
            heading("NAMESTR", f"000000{len(columns):04}" + "0" * 20) + cards(b"".join(fields)),
            heading("OBS") + cards(_records(table, _ibm)),
        ]
    )


def _ibm(value):
    if not value:
        return (b"." if value is None else b"").ljust(8, b"\0")
    power = math.floor(math.log(value, 16)) + 1
    return bytes([64 + power]) + int(value / 16**power * 2**56).to_bytes(7, "big")
