import pytest

from server.testing.server_process import SAMPLE_FRAME


def test_shows_the_totals_and_then_each_interval(cli, server):
    cli("detect", SAMPLE_FRAME)
    output = cli("top", "--count=2", "--interval=50ms").stdout
    rows = [line.split() for line in output.splitlines() if line.startswith("conv")]
    assert [row[0] for row in rows] == [f"conv{i}" for i in range(9)] * 2
    for layer, backend, kernel, frames, mean_us, *_ in rows[:9]:
        labels = {"layer": layer, "backend": backend, "kernel": kernel}
        count = server.metric("hikonv_layer_duration_seconds_count", **labels)
        seconds = server.metric("hikonv_layer_duration_seconds_sum", **labels)
        assert int(frames) == count
        assert float(mean_us) == pytest.approx(seconds / count * 1e6, abs=0.06)
    assert [row[3:5] for row in rows[9:]] == [["0", "-"]] * 9


def test_ends_after_one_reading_when_piped(cli):
    assert cli("top").stdout.count("conv0") == 1


def test_needs_a_server(cli, closed_port):
    assert "UNAVAILABLE" in cli("top", "--retries=0", code=3, address=closed_port.address).stderr
