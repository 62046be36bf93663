"""Writes notes and tables as Markdown, for Prefect's UI and the reference page."""

import re
from collections.abc import Iterable

from lastpassage.output.document import Block, Cell, Note, Section, Table, present
from lastpassage.output.wording import plain

_MARKUP = re.compile(r"[&<>|*_`\[\]\\~!]")


def markdown(blocks: Iterable[Block], trusted: bool = False) -> str:
    """Text that is `trusted` is our own, and keeps its markup."""

    def text(value: object) -> str:
        words = " ".join(plain(value.value if isinstance(value, Cell) else value).split())
        return words if trusted else _MARKUP.sub(lambda match: f"&#{ord(match[0])};", words)

    parts = []
    for block in present(blocks):
        if isinstance(block, Section):
            parts += [f"## {text(block.title)}", markdown(block.blocks, trusted)]
        elif isinstance(block, Table):
            rows = (
                [head.replace("\n", " ") for head in block.heads],
                ["---"] * len(block.heads),
                *block.rows,
            )
            parts.append("\n".join(f"| {' | '.join(map(text, row))} |" for row in rows))
        elif isinstance(block, Note):
            parts.append(text(block.text))
    return "\n\n".join(parts)
