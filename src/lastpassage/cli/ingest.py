"""`lastpassage ingest`."""

from pathlib import Path

from lastpassage.cli.file_options import FILE_DEFAULTS, FileOptions
from lastpassage.cli.file_summary import print_reading, read_given
from lastpassage.cli.flow_session import flow_server, store
from lastpassage.cli.options import DEFAULTS, Common, place_options
from lastpassage.cli.outdated import outdated_note
from lastpassage.cli.terminal import out, printable
from lastpassage.warehouse.reading.universe import settings_today
from lastpassage.warehouse.writing.staging import staged


def ingest(paths: list[Path], /, *, files: FileOptions = FILE_DEFAULTS, common: Common = DEFAULTS) -> None:
    """Load files or folders into the warehouse: all of them, or, if one is bad, none.

    Parameters
    ----------
    paths
        Files of rates, balance sheets, equity prices, CDS quotes or companies, or folders of them.
    """
    settings, options = common.settings(), files.read_options()
    readings = read_given(paths, files, settings_today(settings).files)
    for reading in readings:
        print_reading(reading, out)
    with staged(settings.warehouse) as staging, flow_server():
        outcome = store(settings, paths, options, [reading.batch for reading in readings])
        note = outdated_note(staging.connection, place_options(common))
    out.print(outcome, soft_wrap=True)
    if note:
        out.print(printable(note), style="yellow", soft_wrap=True)
