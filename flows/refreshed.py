"""What came of a refresh, and the notice that tells of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lastpassage.analysis.diff.moves import MOVES_TITLE, Moves
from lastpassage.output.wording import capped, some_of
from lastpassage.settings import Settings
from lastpassage.sources.live.gathering import Fetched, Verdict
from lastpassage.sources.live.inbox import Delivery
from lastpassage.warehouse.writing.recording import RunSummary

_MOST_CAUSES = 10


class Notice(NamedTuple):
    title: str
    body: str
    failure: bool


@dataclass(frozen=True)
class Refreshed:
    """`without_lgd` names the companies whose newest row has none, whether or not this run made it.

    `moves` is None if they could not be worked out.
    """

    fetched: list[Fetched]
    delivery: Delivery
    run: RunSummary
    without_lgd: list[str]
    report_error: str | None
    moves: Moves | None
    notice_error: str | None = None

    @property
    def shortfalls(self) -> list[str]:
        """What keeps this refresh from being a full success."""
        failed = sorted({each.source for each in self.fetched if each.verdict is Verdict.FAILED})
        found = {
            f"{' and '.join(failed)} failed": failed,
            "a file was left in the inbox": self.delivery.refusals,
            f"no LGD for {len(self.without_lgd)} of the companies": self.without_lgd,
            "the report was not written": self.report_error,
            "the moves were not worked out": self.moves is None,
            "the notice was not sent": self.notice_error,
        }
        return [text for text, present in found.items() if present]

    @property
    def verdict(self) -> str:
        return f"Published, but {'; '.join(self.shortfalls)}." if self.shortfalls else "Published."

    def notice(self, settings: Settings) -> Notice | None:
        """None if nothing is worth a message."""
        moves, points = self.moves or Moves(), settings.notices.move_points
        failure = bool(self.shortfalls) and settings.notices.incomplete
        titles = ["the refresh is incomplete"] if failure else []
        if moves.past_threshold:
            titles.append(f"LGD moved by {points:g} points or more for {some_of(moves.past_threshold)}")
        if not titles:
            return None
        parts = [
            _listed(self.verdict, capped(list(self._causes()), _MOST_CAUSES, "are in `lastpassage status`"))
        ]
        parts += [_listed(MOVES_TITLE, moves.lines)] if moves.lines else []
        parts.append(
            f"Warehouse: {settings.warehouse}\n`lastpassage status` and `lastpassage diff` say more."
        )
        return Notice(f"lastpassage: {'; '.join(titles)}", "\n\n".join(parts), failure)

    def _causes(self) -> Iterator[str]:
        if self.without_lgd:
            yield f"No LGD for {some_of(self.without_lgd)}."
        failed: dict[str | None, list[str]] = {}
        for each in self.fetched:
            if each.verdict is Verdict.FAILED:
                failed.setdefault(each.message, []).append(each.subject)
        yield from (f"{some_of(subjects)}: {message}" for message, subjects in failed.items())
        yield from self.delivery.refusals
        yield from filter(None, [self.report_error])


def _listed(title: str, lines: Sequence[str]) -> str:
    return "\n- ".join([title, *lines])
