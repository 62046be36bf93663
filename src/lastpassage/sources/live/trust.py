"""Whose certificates are trusted: the system's store, where a company installs that of its TLS proxy.

Three clients differ. Yahoo's does not use the store of macOS, and trusts a named file in place of the usual
one. LSEG's library takes a file from SSL_CERT_FILE only, and notices take one from REQUESTS_CA_BUNDLE.
Only Linux is tested.
"""

import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import certifi
import truststore

from lastpassage.sources.live.failures import RefusedError

_BUNDLE_VARIABLES = ("SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE")


def named_bundle() -> str | None:
    """The file of certificates that the environment names, if any."""
    for variable in _BUNDLE_VARIABLES:
        if path := os.environ.get(variable):
            try:
                ssl.create_default_context(cafile=path)
            except OSError:
                cause = "holds no certificate in PEM form" if Path(path).is_file() else "is not a file"
                raise RefusedError(f"{variable} names {path}, which {cause}. Correct or unset it.") from None
            return path
    return None


def trusted_context() -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # A slim container has no store of its own.
    context.load_verify_locations(named_bundle() or certifi.where())
    return context


@contextmanager
def system_trust() -> Iterator[None]:
    """For a library that takes no context: those that it makes inside the block use the system's store."""
    if ssl.SSLContext is truststore.SSLContext:
        yield
        return
    truststore.inject_into_ssl()
    try:
        yield
    finally:
        truststore.extract_from_ssl()


def certificate_fault(error: BaseException | None) -> str | None:
    """What is wrong with the certificate, if that is what lies behind the error."""
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            return str(getattr(error, "verify_message", None) or error)
        error = error.__cause__ or error.__context__
    return None


def untrusted(service: str, fault: str) -> RefusedError:
    return RefusedError(
        f"{service} showed a certificate that is not trusted ({fault.rstrip('.')}). If your network has a "
        "TLS proxy, add its root certificate to this system's trust store, or name a PEM file that holds it "
        "in SSL_CERT_FILE."
    )
