"""A certificate authority that lasts for one run, so that no key is ever committed."""

import functools
import ipaddress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from peers.ports import LOOPBACK

PEM = serialization.Encoding.PEM


def write_authority(path: Path, name: str) -> None:
    path.write_bytes(_certificate(name, name, x509.BasicConstraints(ca=True, path_length=0)))


def write_server(certificate: Path, key: Path, authority: str, host: str | None = None) -> None:
    """A certificate for `host` or, by default, for loopback by name and by address."""
    names: list[x509.GeneralName] = [x509.DNSName(host or "localhost")]
    if host is None:
        names.append(x509.IPAddress(ipaddress.ip_address(LOOPBACK)))
    certificate.write_bytes(_certificate("Test broker", authority, x509.SubjectAlternativeName(names)))
    private = _key("Test broker").private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    key.write_bytes(private)


@functools.cache
def _key(owner: str) -> rsa.RSAPrivateKey:
    """RSA, as all of NESO's suites need it."""
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def _certificate(subject: str, issuer: str, extension: x509.ExtensionType) -> bytes:
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        subject_name=x509.Name.from_rfc4514_string(f"CN={subject}"),
        issuer_name=x509.Name.from_rfc4514_string(f"CN={issuer}"),
        public_key=_key(subject).public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(hours=1),
        not_valid_after=now + timedelta(days=1),
    )
    return builder.add_extension(extension, critical=False).sign(_key(issuer), hashes.SHA256()).public_bytes(PEM)
