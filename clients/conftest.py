import socket
import subprocess

import pytest

from server.testing.server_process import BUILD_DIR, TIMEOUT


@pytest.fixture(scope="session")
def cli(server):
    """Runs hikonv, by default against the shared server, and checks its exit code."""
    def run(command, *arguments, code=0, address=server.address, **options):
        result = subprocess.run(
            [BUILD_DIR / "bin/hikonv", command, f"--server={address}", *arguments],
            capture_output=True, timeout=TIMEOUT, **options)
        # Decoded here, because text mode would rewrite line breaks.
        result.stdout = result.stdout.decode(errors="surrogateescape")
        result.stderr = result.stderr.decode()
        assert result.returncode == code, result.stderr
        return result

    return run


@pytest.fixture
def closed_port():
    """A loopback address that refuses connections, until close() frees it for a server."""
    class Port(socket.socket):
        address = ""

    with Port() as port:
        port.bind(("127.0.0.1", 0))
        port.address = f"127.0.0.1:{port.getsockname()[1]}"
        yield port


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """A folder of NAME.pem and NAME.key, each self-signed, for server, client and stranger."""
    folder = tmp_path_factory.mktemp("tls")
    for name in ("server", "client", "stranger"):
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-days", "2", "-subj", f"/CN={name}", "-addext",
             f"subjectAltName=DNS:{name}.test,IP:127.0.0.1",
             "-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"],
            check=True, capture_output=True)
    return folder


@pytest.fixture
def mutual_tls_server(start_server, certificates):
    return start_server(f"--tls_cert={certificates}/server.pem",
                        f"--tls_key={certificates}/server.key",
                        f"--tls_client_ca={certificates}/client.pem")
