import queue
import signal
import time

import detector_pb2 as pb
import detector_pb2_grpc
from calls import (HOLD, JPEG, PICTURE, SLOW, Code, as_image, connect, detect, detector, encode,
                   failure, frames_computed, raw, start_detect)

from server.testing.server_process import TIMEOUT, wait_until

PIXEL = raw(bytes(3), 1, 1)


def frames(images, **options):
    for index, image in enumerate(images):
        yield pb.DetectStreamRequest(image=as_image(image), frame_id=index, **options)


def stream(stub, images, **options):
    return stub.DetectStream(frames(images, **options), timeout=TIMEOUT)


def outcomes(replies):
    replies = list(replies)
    assert [reply.frame_id for reply in replies] == list(range(len(replies)))
    return [reply.WhichOneof("outcome") for reply in replies]


def test_replies_keep_their_order_and_outlive_bad_frames(server):
    stub = detector(server)
    slow = encode(PICTURE.resize((3000, 2000)), "JPEG")
    images = [slow, PIXEL, b"", JPEG, JPEG[:5000], PIXEL] * 3
    replies = list(stream(stub, images))
    assert outcomes(replies) == ["detection", "detection", "error", "detection", "error",
                                 "detection"] * 3
    for image, reply in zip(images, replies):
        if reply.HasField("error"):
            assert reply.error.code == Code.INVALID_ARGUMENT.value[0]
            assert reply.error.message == failure(Code.INVALID_ARGUMENT, detect, stub, image)
        else:
            assert reply.detection == detect(stub, image)


def test_an_empty_stream(server):
    assert list(stream(detector(server), [])) == []


def test_a_frame_is_answered_before_the_next_is_sent(server):
    camera = queue.Queue()
    replies = stream(detector(server), iter(camera.get, None), skip_if_stale=True)
    for _ in range(3):
        camera.put(JPEG)
        assert next(replies).HasField("detection")
    camera.put(None)
    assert list(replies) == []


def test_stale_frames_are_skipped_and_named(start_server):
    server = start_server(*SLOW)
    results = outcomes(stream(detector(server), [PIXEL] * 200, skip_if_stale=True))
    assert len(results) == 200
    assert results[-1] == "detection"
    assert server.metric("hikonv_images_total", outcome="skipped") == results.count("skipped") > 100
    assert frames_computed(server) == results.count("detection")


def test_a_stream_slows_down_rather_than_overload_the_server(start_server):
    server = start_server("--max_queue_size=1")
    assert outcomes(stream(detector(server), [JPEG] * 20)) == ["detection"] * 20
    assert server.metric("hikonv_requests_shed_total") == 0


def test_a_stream_shares_the_queue_with_other_calls(start_server):
    server = start_server(*HOLD, "--max_queue_size=1")
    stub = detector(server)
    call = start_detect(stub)
    server.wait_for_metric("hikonv_admitted_images", 1)
    codes = [reply.error.code for reply in stream(stub, [JPEG] * 2)]
    assert codes == [Code.UNAVAILABLE.value[0]] * 2
    call.cancel()


def test_a_client_that_stops_reading_is_no_longer_read(start_server):
    server = start_server("--max_queue_size=4")
    narrow = connect(server, ("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024))
    # Bad frames are answered at once, so they would be the quickest to pile up.
    stalled = stream(detector_pb2_grpc.DetectorStub(narrow), [b"not an image"] * 3000)

    def frames_read():
        return server.metric("hikonv_requests_total", method="DetectStream")

    wait_until(lambda: frames_read() >= 256)
    time.sleep(1)
    assert frames_read() < 400
    assert detect(detector(server)).confidence > 0
    assert outcomes(stalled) == ["error"] * 3000


def test_cancelling_a_stream_frees_its_frames(start_server):
    server = start_server(*SLOW)
    replies = stream(detector(server), [JPEG] * 200)
    next(replies)
    replies.cancel()
    server.wait_for_metric("hikonv_admitted_images", 0)
    assert frames_computed(server) < 100


def test_shutdown_answers_the_frames_it_took_and_ends_the_stream(start_server):
    server = start_server(*HOLD, "--shutdown_grace=1h")
    camera = queue.Queue()
    replies = stream(detector(server), iter(camera.get, None))
    for _ in range(3):
        camera.put(JPEG)
    server.wait_for_metric("hikonv_admitted_images", 3)
    server.process.send_signal(signal.SIGTERM)
    assert outcomes(next(replies) for _ in range(3)) == ["detection"] * 3
    assert "shutting down" in failure(Code.UNAVAILABLE, next, replies)
    assert server.wait() == 0
    camera.put(None)
