"""Which model ./run serves. Installing and building are stubbed; the server is the real one."""

import functools
import hashlib
import http.server
import os
import subprocess
import threading

import pytest

from server.testing.server_process import BUILD_DIR, SOURCE_DIR, write_test_model


@pytest.fixture
def mirror(tmp_path):
    weights = write_test_model(tmp_path / "weights", 1, 16, 32)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/weights", weights
        server.shutdown()


@pytest.fixture
def run_until_serving(tmp_path, mirror):
    url, weights = mirror
    stubs = tmp_path / "bin"
    stubs.mkdir()
    for name, body in (("cmake", "true"), ("dpkg-query", "echo installed")):
        (stubs / name).write_text(f"#!/bin/sh\n{body}\n")
        (stubs / name).chmod(0o755)
    environment = {"PATH": f"{stubs}:{os.environ['PATH']}", "HIKONV_BUILD_DIR": str(BUILD_DIR),
                   "HIKONV_CACHE_DIR": str(tmp_path / "cache"), "HIKONV_WEIGHTS_URL": url,
                   "HIKONV_WEIGHTS_SHA256": hashlib.sha256(weights.read_bytes()).hexdigest()}

    def run(*flags):
        """The name of the model that it serves, or all of its output if it serves none."""
        command = [SOURCE_DIR / "run", "--listen=127.0.0.1:0", "--metrics_listen=127.0.0.1:0"]
        with subprocess.Popen([*command, *flags], env=environment, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            output = ""
            for line in process.stdout:
                output += line
                if "ready: " in line:
                    process.terminate()
        return output.split("serving model ")[-1].split(", version")[0]

    return run


def test_fetched_weights_are_served_then_and_from_the_cache_later(run_until_serving, mirror):
    assert run_until_serving() == "ultranet-demo"
    assert run_until_serving("--fetch-weights") == "synthetic"
    mirror[1].unlink()
    assert run_until_serving() == "synthetic"
    assert run_until_serving("--fetch-weights") == "synthetic"
    assert run_until_serving("--model=") == "ultranet-demo"


def test_a_download_that_fails_its_checksum_stops_the_start(run_until_serving, mirror):
    mirror[1].write_bytes(b"something else")
    assert "SHA-256" in run_until_serving("--fetch-weights")
