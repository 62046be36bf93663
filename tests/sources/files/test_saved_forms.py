"""Each native file, however it is saved, gives the rows of the clean one."""

import csv
import datetime as dt
import gzip
import io
import random
import zipfile
from functools import partial

import pytest

from support.saved_files import NATIVE, as_text, parquet, read, saved, spelled, table_of, xls, xlsx


def zipped(content, name="inner.dat"):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"export/{name}", content)
        archive.writestr(f"__MACOSX/export/._{name}", b"\0\5\26\7")
    return packed.getvalue()


def dated(pattern):
    return lambda day: day.strftime(pattern)


def serial(day):
    return str(day.toordinal() - dt.date(1899, 12, 30).toordinal())


def titled(table):
    return [["Société, données"], [], *table[:2], [], *table[2:], [], ["Source: simulated"]]


def with_signs(table):
    def signed(name, value):
        if value is None or name not in ("close", "market_cap", "long_term_debt", "rate_pct", "recovery"):
            return value
        return {"rate_pct": f"{value}%", "recovery": f"{value * 100:g} %"}.get(name, f"${value:,}")

    return [table[0], *([signed(*cell) for cell in zip(table[0], row, strict=True)] for row in table[1:])]


def retyped(table):
    spellings = {"ACME": " acme ", "BRK-B": "brk.b"}
    header = [f" {name.replace('_', ' ').title()} " for name in table[0]]
    return [header, *([spellings.get(cell, cell) for cell in row] for row in table[1:])]


FORMS = {
    "clean": as_text,
    "tsv": partial(as_text, separator="\t"),
    "bars and old Mac line ends": partial(as_text, separator="|", end="\r"),
    "spaces": partial(as_text, separator=" ", missing="NA"),
    "space after comma": lambda t: as_text(t).replace(",", ", "),
    "all quoted, CRLF and BOM": lambda t: as_text(t, quoting=csv.QUOTE_ALL, end="\r\n").encode("utf-8-sig"),
    "each line quoted": lambda t: "".join(f'"{line}"\n' for line in as_text(t).splitlines()),
    "sep line": lambda t: "sep=;\n" + as_text(t, separator=";"),
    "utf-16": lambda t: as_text(titled(t), separator="\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda t: as_text(t).encode("utf-16-be"),
    "cp1252 with titles": lambda t: as_text(titled(t)).encode("cp1252"),
    "cp1251": lambda t: as_text([["Котировки"], *t]).encode("cp1251"),
    "German": partial(as_text, separator=";", date=dated("%d.%m.%Y"), number=lambda n: spelled(n, ",", ".")),
    "French": partial(
        as_text, separator=";", date=dated("%d/%m/%Y"), number=lambda n: spelled(n, ",", "\u202f")
    ),
    "American": partial(
        as_text, date=dated("%m/%d/%y"), number=lambda n: spelled(n, ".", ","), missing="#N/A"
    ),
    "signs": lambda t: as_text(with_signs(t), date=dated("%b %d, %Y"), missing="#N/A N/A"),
    "case and spaces": lambda t: as_text(retyped(t), date=dated("%d-%b-%y"), missing="null"),
    "serial dates": partial(as_text, date=serial, missing="."),
    "reversed": lambda t: as_text([row[::-1] for row in [t[0], *t[:0:-1]]], date=dated("%Y%m%d")),
    "pandas index": lambda t: as_text([["", *t[0]], *([i, *row] for i, row in enumerate(t[1:]))]),
    "pasted twice": lambda t: as_text(t) + "\ufeff" + as_text(t).rstrip("\n"),
    "dates across": lambda t: as_text(list(zip(*t, strict=True))),
    "xlsx": lambda t: xlsx(titled(t)),
    "xlsx 1904": partial(xlsx, date_1904=True),
    "xlsx with lines in column A": lambda t: xlsx([[line] for line in as_text(t).splitlines()]),
    "xls": xls,
    "parquet": parquet,
    "gz": lambda t: gzip.compress(as_text(t).encode()),
    "gz of parquet": lambda t: gzip.compress(parquet(t).read_bytes()),
    "zip of xlsx": lambda t: zipped(xlsx(t).read_bytes()),
}


@pytest.mark.parametrize("kind", NATIVE)
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_rows(form, kind):
    assert table_of(read(FORMS[form](NATIVE[kind])), kind) == NATIVE[kind]


@pytest.mark.parametrize(
    "name", ["a[1].csv", "*.csv", 'it\'s "x".csv', "ticker=F/?.csv", "text.xlsx", "a.gz"]
)
@pytest.mark.parametrize("write", [lambda t, name: saved(as_text(t), name), parquet])
def test_a_name_is_taken_literally(name, write):
    saved("date,rate_pct\n2020-01-02,9\n", "a1.csv")
    saved("", name)
    assert table_of(read(write(NATIVE["rates"], name))) == NATIVE["rates"]


def random_table(rng):
    """Simulated prices. The last row settles the date order and the decimal mark, as a real file's would."""
    tickers = sorted(rng.sample(["A", "BF-B", "NA", "NAN", "NULL", "T", "TRUE", "MAX", "M"], 3))
    monday = dt.date(rng.randrange(1995, 2025), rng.randrange(1, 13), 1)
    monday += dt.timedelta(14 - monday.weekday())
    days = [monday + dt.timedelta(day) for day in (0, 1, 2, 3, 4, 7)]

    def price():
        return round(10 ** rng.uniform(0, 5), rng.choice([0, 2, 3, 3, 6]))

    rows = [
        [t, day, price(), rng.choice([None, rng.randrange(1_000, 10**10)])] for t in tickers for day in days
    ]
    rows[-1][2:] = [41.25, 250_000]
    return [["ticker", "date", "close", "shares"], *rows]


@pytest.mark.parametrize("seed", range(40))
def test_what_is_written_is_read(seed):
    rng = random.Random(seed)
    table = random_table(rng)
    order = rng.sample(range(4), 4)
    rows = rng.sample(table[1:], len(table) - 1) + rng.sample(table[1:], 2)
    messy = [[row[index] for index in order] for row in [table[0], *rows]]
    point, group = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    patterns = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %B %Y", "%Y-%m-%d 16:00:00", "%d%b%Y"]
    content = as_text(
        rng.choice([list, titled])(messy),
        separator=rng.choice(",;\t|"),
        date=rng.choice([serial, *map(dated, patterns)]),
        number=lambda number: spelled(number, point, group),
        missing=rng.choice(["", "NA", "#N/A", "-", "null"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        end=rng.choice(["\n", "\r\n", "\r"]),
    ).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    reading = read(rng.choice([bytes, gzip.compress, zipped])(content))
    assert table_of(reading) == table
    assert {skip.reason: skip.rows for skip in reading.skipped}["repeats another row"] == 2
