import signal
from concurrent.futures import ThreadPoolExecutor

import detector_pb2 as pb
import health_pb2
import health_pb2_grpc
import pytest
from calls import (HOLD, JPEG, SLOW, Code, connect, detect, detector, failure, frames_computed,
                   start_detect)

from server.testing.server_process import TIMEOUT, wait_until


def start_long_call(server):
    call = detector(server).DetectBatch.future(
        pb.DetectBatchRequest(images=[pb.Image(encoded=JPEG)] * 256))
    wait_until(lambda: server.metric("hikonv_admitted_images"))
    return call


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_accepted_work_is_finished(start_server, number):
    server = start_server(*HOLD, "--shutdown_grace=1h")
    stub = detector(server)
    calls = [start_detect(stub) for _ in range(5)]
    server.wait_for_metric("hikonv_admitted_images", 5)
    server.process.send_signal(number)
    assert [call.code() for call in calls] == [Code.OK] * 5
    assert server.wait() == 0


def test_readiness_goes_off_while_requests_are_still_served(start_server):
    server = start_server("--shutdown_delay=1h", "--shutdown_grace=1h")
    watch = health_pb2_grpc.HealthStub(connect(server)).Watch(
        health_pb2.HealthCheckRequest(), timeout=TIMEOUT)
    assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
    server.process.send_signal(signal.SIGTERM)
    assert next(watch).status == health_pb2.HealthCheckResponse.NOT_SERVING
    assert [server.http(path)[0] for path in ("/readyz", "/livez")] == [503, 200]
    assert detect(detector(server)).confidence > 0
    # A second signal ends the delay, and the watcher does not hold the server up.
    assert server.stop() == 0


def test_new_calls_are_refused_while_draining(start_server):
    server = start_server(*SLOW, "--shutdown_grace=1h", "--max_batch_size=1")
    call = start_long_call(server)
    server.process.send_signal(signal.SIGTERM)
    stub = detector(server)
    wait_until(lambda: "shutting down" in failure(Code.UNAVAILABLE, detect, stub))
    assert server.http("/readyz")[0] == 503
    call.cancel()
    assert server.wait() == 0


def test_the_grace_period_is_a_limit(start_server):
    server = start_server(*SLOW, "--shutdown_grace=100ms", "--max_batch_size=1")
    call = start_long_call(server)
    assert server.stop() == 0
    assert call.code() == Code.UNAVAILABLE
    assert "grace period ran out" in server.log()


def test_calls_that_race_the_shutdown_can_be_retried(start_server):
    server = start_server()

    def call_until_refused(stub):
        for _ in range(5000):
            if (code := start_detect(stub).code()) != Code.OK:
                return code

    with ThreadPoolExecutor(4) as pool:
        codes = pool.map(call_until_refused, [detector(server) for _ in range(4)])
        wait_until(lambda: frames_computed(server) >= 8)
        assert server.stop() == 0
        assert list(codes) == [Code.UNAVAILABLE] * 4
