"""The `[sources]`, `[companies]` and `[schedule]` tables."""

from lastpassage.settings.section import Section


class SourceSettings(Section):
    pass


class CompanySettings(Section):
    pass


class ScheduleSettings(Section):
    pass
