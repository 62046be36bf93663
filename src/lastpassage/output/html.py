"""Writes a document as a fragment of HTML. Every text is escaped."""

from collections.abc import Iterable
from datetime import date
from functools import partial

from markupsafe import Markup, escape

from lastpassage.output.document import Block, Cell, Chart, Note, Section, Table, is_number, present
from lastpassage.output.wording import plain, visible


def markup(blocks: Iterable[Block], level: int = 2) -> Markup:
    """`level` is that of the outermost headings."""
    return Markup("\n").join(_block(block, level) for block in present(blocks))


def _tag(name: str, *inner: object, **attributes: object) -> Markup:
    """An attribute's `_` stands for `-`, and `style` for its class. Empty ones are left out."""
    given = {
        ("class" if key == "style" else key.replace("_", "-")): value for key, value in attributes.items()
    }
    opening = "".join(f' {key}="{escape(visible(value))}"' for key, value in given.items() if value)
    content = "".join(part if isinstance(part, Markup) else escape(plain(part)) for part in inner)
    return Markup(f"<{name}{opening}>{content}</{name}>")


def _optional(name: str, text: str, before: str = "", after: str = "", style: str = "") -> Markup:
    return before + _tag(name, text, style=style) + after if text else Markup()


def _block(block: Note | Table | Chart | Section, level: int) -> Markup:
    if isinstance(block, Section):
        inner = markup(block.blocks, level + bool(block.title))
        return _tag("section", _optional(f"h{level}", block.title), inner, id=block.key, style=block.style)
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Chart):
        data = {f"data_{name}": value for name, value in {"chart": block.kind, **block.data}.items()}
        area = _tag("div", style="chart", role="group", aria_label=f"Chart: {block.title}", **data)
        caption = _tag("figcaption", _optional("strong", block.remark, after=" "), block.caption)
        return _tag("figure", _tag(f"h{level}", block.title), area, caption, style=block.style)
    label = _optional("strong", block.label and f"{block.label}.", after=" ")
    return _tag("p", label, block.text, _optional("code", block.command, " "), style=block.tone)


def _table(table: Table) -> Markup:
    rows = list(table.rows)
    right = [any(map(is_number, column)) for column in zip(*rows, strict=True)] or [False] * len(table.heads)
    right[:1] = [False]  # the first column heads its rows
    lines = []
    if table.groups:
        lines.append(
            _tag("tr", *(_tag("th", title, colspan=count) for title, count in table.groups), style="groups")
        )
    if table.heads:
        heads = (
            _cell("th", head.replace("\n", " "), side, "col")
            for head, side in zip(table.heads, right, strict=True)
        )
        lines.append(_tag("tr", *heads))
    body = (
        _tag("tr", _cell("th", row[0], False, "row"), *map(partial(_cell, "td"), row[1:], right[1:]))
        for row in rows
    )
    whole = _tag("table", _tag("thead", *lines), _tag("tbody", *body), style=f"grid {table.style}".strip())
    return _tag("div", whole, style="scroll", tabindex="0")


def _cell(name: str, given: object, to_right: bool, scope: str = "") -> Markup:
    cell = given if isinstance(given, Cell) else Cell(given)
    mark, note = _optional("span", cell.mark, after=" ", style="tag flag"), _optional("small", cell.note, " ")
    kind = "number" if to_right else "date" if isinstance(cell.value, date) else ""
    style = " ".join(filter(None, (kind, cell.tone)))
    return _tag(name, mark, cell.value, note, scope=scope, style=style)
