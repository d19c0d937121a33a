import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from server.testing.server_process import SAMPLE_FRAME, wait_until


@pytest.fixture
def load(cli):
    return lambda *flags, **options: json.loads(
        cli("load", "--json", *flags, SAMPLE_FRAME, **options).stdout)


def frames_run(server):
    series = server.samples("hikonv_layer_duration_seconds_count")
    return sum(value for labels, value in series if labels["layer"] == "conv0")


def client_ports(server):
    """Of the connections to the server, the closed ones that the kernel remembers included."""
    port = f":{int(server.address.split(':')[1]):04X}"
    ends = [line.split()[1:3] for table in Path("/proc/net").glob("tcp*")
            for line in table.read_text().splitlines()]
    return {a[-4:] if b.endswith(port) else b[-4:] for a, b in ends
            if a.endswith(port) or b.endswith(port)}


def test_a_closed_loop_sends_exactly_its_count(load, server):
    before = frames_run(server)
    report = load("--requests=50", "--concurrency=3")
    assert report["statuses"] == {"OK": 50}
    assert frames_run(server) - before == 50
    assert 0 < report["p50_ms"] <= report["p95_ms"] <= report["p99_ms"] <= report["max_ms"]
    assert report["goodput"] == pytest.approx(50 / report["seconds"], rel=0.01)


def test_a_duration_bounds_the_run(cli):
    assert "p99" in cli("load", "--duration=200ms", SAMPLE_FRAME).stdout


def test_an_open_loop_keeps_to_its_schedule(load):
    report = load("--rate=40", "--requests=20")
    assert report["statuses"] == {"OK": 20}
    assert report["seconds"] >= 0.5


def test_a_stall_counts_against_every_request_that_it_held_up(load, start_server):
    server = start_server()
    before = frames_run(server)
    with ThreadPoolExecutor() as pool:
        report = pool.submit(load, "--rate=40", "--requests=60", "--concurrency=1",
                             address=server.address)
        wait_until(lambda: frames_run(server) > before)
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(2)
        server.process.send_signal(signal.SIGCONT)
    # Only one request was in flight during the stall.
    assert report.result()["p95_ms"] > 500


def test_failures_are_counted_by_status(load, cli, tmp_path):
    bad = tmp_path / "bad.jpg"
    bad.write_text("text")
    report = load("--requests=10", bad)
    assert report["statuses"] == {"OK": 5, "INVALID_ARGUMENT": 5}
    assert report["throughput"] == pytest.approx(2 * report["goodput"], rel=0.01)
    assert json.loads(cli("load", "--json", "--requests=2", bad, code=1).stdout)["p50_ms"] is None


def test_refusals_are_retried_only_on_request(load, start_server):
    server = start_server("--max_queue_size=1", "--max_batch_size=1", "--kernel=reference")
    flags = ["--requests=4", "--concurrency=4", "--timeout=50s"]
    assert load(*flags, address=server.address)["statuses"]["UNAVAILABLE"] > 0
    assert load(*flags, "--retries=30", address=server.address)["statuses"] == {"OK": 4}


def test_reconnects(load, start_server):
    server = start_server()
    report = load("--requests=40", "--concurrency=2", "--reconnect_every=4", address=server.address)
    assert report["statuses"] == {"OK": 40}
    assert len(client_ports(server)) >= 10


def test_needs_a_server(cli, closed_port):
    assert "UNAVAILABLE" in cli("load", SAMPLE_FRAME, code=3, address=closed_port.address).stderr
