import asyncio
import itertools
from collections.abc import AsyncGenerator, AsyncIterable, AsyncIterator, Iterable
from typing import Any

import grpc

from hikonv import _results
from hikonv._connection import DEFAULT_SERVER, Attempts, Connection, Tls
from hikonv._images import ChannelOrder, Image, to_message
from hikonv._results import Detection, Error, FrameResult, ModelInfo
from hikonv._sequence import ImageSequence
from hikonv.v1 import detector_pb2 as pb


class AsyncClient:
    """Client, for asyncio. Create it in the loop that uses it.

    Images are read and converted on other threads, so that the loop never waits for a file.
    """

    def __init__(self, server: str = DEFAULT_SERVER, *, timeout: float = 60, retries: int = 5,
                 tls: Tls | None = None) -> None:
        self._connection = Connection(grpc.aio, server, timeout, retries, tls)

    async def __aenter__(self) -> "AsyncClient":
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._connection.channel.close()

    async def detect(self, image: Image, *, order: ChannelOrder | None = None) -> Detection:
        message = await asyncio.to_thread(to_message, image, order)
        response = await self._call(self._connection.detect, pb.DetectRequest(image=message))
        return _results.to_detection(response.detection)

    async def detect_batch(self, images: Iterable[Image], *,
                           order: ChannelOrder | None = None) -> list[Detection | Error]:
        sequence = ImageSequence(images, order)
        request = await asyncio.to_thread(sequence.batch_request, images)
        if not request.images:
            return []
        return sequence.batch_results(await self._call(self._connection.detect_batch, request))

    async def detect_stream(self, frames: Iterable[Image] | AsyncIterable[Image], *,
                            order: ChannelOrder | None = None,
                            skip_stale: bool = False) -> AsyncGenerator[FrameResult, None]:
        sequence = ImageSequence(frames, order)

        async def requests() -> AsyncIterator[pb.DetectStreamRequest]:
            try:
                async for frame in _as_async(frames):
                    yield await asyncio.to_thread(sequence.frame_request, frame, skip_stale)
            except Exception as failure:
                sequence.failure = failure

        call = self._connection.detect_stream(requests())
        try:
            async for response in call:
                yield sequence.frame_result(response)
        except grpc.RpcError as failure:
            raise _results.to_error(failure) from None
        finally:
            call.cancel()
        if sequence.failure:
            raise sequence.failure

    async def model_info(self) -> ModelInfo:
        response = await self._call(self._connection.get_model_info, pb.GetModelInfoRequest())
        return _results.to_model_info(response)

    async def _call(self, method: Any, request: object) -> Any:
        attempts = Attempts(self._connection)
        while True:
            try:
                return await method(request, timeout=attempts.seconds_left())
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))


async def _as_async(frames: Iterable[Image] | AsyncIterable[Image]) -> AsyncIterator[Image]:
    if isinstance(frames, AsyncIterable):
        async for frame in frames:
            yield frame
        return
    # A plain iterator may block, as a camera's does. Each frame comes in a list; none at the end.
    iterator = iter(frames)
    while taken := await asyncio.to_thread(lambda: list(itertools.islice(iterator, 1))):
        yield taken[0]
