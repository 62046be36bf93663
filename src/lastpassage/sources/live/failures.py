"""The ways in which a source can fail, beyond `SourceError` and `TransientSourceError`."""

from lastpassage.errors import SourceError


class NotCoveredError(SourceError):
    """The source works, but has nothing usable for this company. The next one is asked."""


class NotFoundError(SourceError):
    """The service answered 404. The caller knows whether that is a gap or a fault."""


class RefusedError(SourceError):
    """The service will turn down every other request too, so it is left alone for this refresh."""
