"""Results in the shape in which they are stored and compared."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from lastpassage.warehouse.schema.declarations import RESULT_KEY, Table


class ResultFrames(NamedTuple):
    """`results` has every column of every step, missing where the step did not run."""

    results: pd.DataFrame
    grids: Mapping[Table, pd.DataFrame]

    def rows_of(self, table: Table) -> pd.DataFrame:
        """As that table stores them, less `run_id`."""
        if table in self.grids:
            return self.grids[table]
        reached = self.results[list(table.columns[len(RESULT_KEY) :])].notna().any(axis=1)
        return self.results.loc[reached, list(table.columns[1:])]
