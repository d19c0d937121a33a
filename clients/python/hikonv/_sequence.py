"""The images of a batch or a stream, in which a bad one must not stop the rest."""

from collections.abc import Iterable

from hikonv._images import ChannelOrder, Image, bad_image, to_message
from hikonv._results import Detection, Error, FrameResult, to_outcome
from hikonv.v1 import detector_pb2 as pb


class ImageSequence:
    """An image that cannot be sent holds its place as an empty one, and gets its own error."""

    def __init__(self, images: object, order: ChannelOrder | None) -> None:
        if isinstance(images, (str, bytes)):
            raise TypeError("expected several images; use detect() for one")
        self._order = order
        self._count = 0
        self._errors: dict[int, Error] = {}
        # What the caller's iterator raised, which gRPC would swallow.
        self.failure: Exception | None = None

    def batch_request(self, images: Iterable[Image]) -> pb.DetectBatchRequest:
        return pb.DetectBatchRequest(images=[self._add(image) for image in images])

    def batch_results(self, response: pb.DetectBatchResponse) -> list[Detection | Error]:
        return [self._errors.get(index) or to_outcome(result)
                for index, result in enumerate(response.results)]

    def frame_request(self, image: Image, skip_stale: bool) -> pb.DetectStreamRequest:
        index = self._count
        return pb.DetectStreamRequest(image=self._add(image), frame_id=index,
                                      skip_if_stale=skip_stale)

    def frame_result(self, response: pb.DetectStreamResponse) -> FrameResult:
        index = response.frame_id
        if index in self._errors:
            return FrameResult(index, error=self._errors.pop(index))
        if response.HasField("skipped"):
            return FrameResult(index, skipped=True)
        outcome = to_outcome(response)
        if isinstance(outcome, Error):
            return FrameResult(index, error=outcome)
        return FrameResult(index, detection=outcome)

    def _add(self, image: Image) -> pb.Image:
        index = self._count
        self._count += 1
        try:
            return to_message(image, self._order)
        except Error as error:
            self._errors[index] = error
        except OSError as error:
            self._errors[index] = bad_image(str(error))
        return pb.Image(encoded=b"")
