import contextlib
import time
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import grpc

from hikonv import _results
from hikonv._connection import DEFAULT_SERVER, Attempts, Connection, Tls
from hikonv._images import ChannelOrder, Image, to_message
from hikonv._results import Detection, Error, FrameResult, ModelInfo
from hikonv._sequence import ImageSequence
from hikonv.v1 import detector_pb2 as pb


class Client:
    """A blocking, thread-safe client.

    An image is a path, a file's bytes, a PIL image or a uint8 array of height x width x channels.
    A colour array needs `order`. `timeout` is in seconds for each call, and covers its retries,
    which follow UNAVAILABLE. Failures raise Error.
    """

    def __init__(self, server: str = DEFAULT_SERVER, *, timeout: float = 60, retries: int = 5,
                 tls: Tls | None = None) -> None:
        self._connection = Connection(grpc, server, timeout, retries, tls)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.channel.close()

    def detect(self, image: Image, *, order: ChannelOrder | None = None) -> Detection:
        request = pb.DetectRequest(image=to_message(image, order))
        return _results.to_detection(self._call(self._connection.detect, request).detection)

    def detect_batch(self, images: Iterable[Image], *,
                     order: ChannelOrder | None = None) -> list[Detection | Error]:
        """One call, of at most 64 MiB, in which a bad image gets an Error as its result."""
        sequence = ImageSequence(images, order)
        request = sequence.batch_request(images)
        if not request.images:
            return []
        return sequence.batch_results(self._call(self._connection.detect_batch, request))

    def detect_stream(self, frames: Iterable[Image], *, order: ChannelOrder | None = None,
                      skip_stale: bool = False) -> Generator[FrameResult, None, None]:
        """Yields a result for each frame, in order. Another thread reads `frames`, ahead of them.

        With `skip_stale` the server passes over frames that newer ones have overtaken. A stream
        has no deadline and is not retried.
        """
        sequence = ImageSequence(frames, order)

        def requests() -> Iterator[pb.DetectStreamRequest]:
            try:
                for frame in frames:
                    yield sequence.frame_request(frame, skip_stale)
            except Exception as failure:
                sequence.failure = failure

        call = self._connection.detect_stream(requests())
        try:
            yield from map(sequence.frame_result, call)
        except grpc.RpcError as failure:
            raise _results.to_error(failure) from None
        finally:
            call.cancel()
        if sequence.failure:
            raise sequence.failure

    def model_info(self) -> ModelInfo:
        response = self._call(self._connection.get_model_info, pb.GetModelInfoRequest())
        return _results.to_model_info(response)

    def _call(self, method: Any, request: object) -> Any:
        attempts = Attempts(self._connection)
        while True:
            try:
                return method(request, timeout=attempts.seconds_left())
            except grpc.RpcError as failure:
                self._pause(attempts.pause_after(failure))

    def _pause(self, seconds: float) -> None:
        resume = time.monotonic() + seconds
        # A blocking channel reconnects promptly only while a call is waiting on it.
        with contextlib.suppress(grpc.RpcError):
            self._connection.get_model_info(pb.GetModelInfoRequest(), timeout=seconds,
                                            wait_for_ready=True)
        time.sleep(max(resume - time.monotonic(), 0))
