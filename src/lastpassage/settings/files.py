"""The `[files]` table."""

from lastpassage.settings.section import Section


class FileSettings(Section):
    pass
