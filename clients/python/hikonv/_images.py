"""Turns each kind of image into a message. NumPy and Pillow are needed only by their users."""

import io
import os
import sys
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

import grpc

from hikonv._results import Error
from hikonv.v1 import detector_pb2 as pb

if TYPE_CHECKING:
    import numpy.typing
    import PIL.Image

MAX_IMAGE_BYTES = 32 << 20

Image: TypeAlias = Union[str, "os.PathLike[str]", bytes, bytearray, memoryview,
                         "numpy.typing.NDArray[Any]", "PIL.Image.Image"]
ChannelOrder: TypeAlias = Literal["bgr", "rgb"]

_COLOR_FORMATS = {
    ("bgr", 3): pb.PIXEL_FORMAT_BGR,
    ("rgb", 3): pb.PIXEL_FORMAT_RGB,
    ("bgr", 4): pb.PIXEL_FORMAT_BGRA,
    ("rgb", 4): pb.PIXEL_FORMAT_RGBA,
}


def to_message(image: Image, order: ChannelOrder | None) -> pb.Image:
    """Raises Error for a bad image, OSError for an unreadable one and TypeError for misuse."""
    if isinstance(image, (str, os.PathLike)):
        with open(image, "rb") as file:
            return _from_file(file.read(MAX_IMAGE_BYTES + 1))
    if isinstance(image, (bytes, bytearray, memoryview)):
        return _from_file(bytes(image))
    if "PIL.Image" in sys.modules and isinstance(image, sys.modules["PIL.Image"].Image):
        return _from_pillow(image)
    if "numpy" in sys.modules and isinstance(image, sys.modules["numpy"].ndarray):
        return _from_array(image, order)
    raise TypeError("an image must be a path, bytes, a NumPy array or a PIL image, "
                    f"not {type(image).__name__}")


def bad_image(message: str) -> Error:
    return Error(grpc.StatusCode.INVALID_ARGUMENT, message)


def _from_file(data: bytes) -> pb.Image:
    if len(data) > MAX_IMAGE_BYTES:
        raise bad_image("the image is too large: it is past the limit of 32 MiB")
    return pb.Image(encoded=data)


def _from_array(array: Any, order: ChannelOrder | None) -> pb.Image:
    if array.dtype != "uint8":
        raise bad_image(f"the array holds {array.dtype}; it must hold uint8, from 0 to 255")
    if array.ndim not in (2, 3) or array.shape[2:] not in ((), (1,), (3,), (4,)):
        raise bad_image(f"the array's shape is {array.shape}; it must be (height, width) or "
                        "(height, width, 1, 3 or 4)")
    if array.size > MAX_IMAGE_BYTES:
        raise bad_image("the array is past the limit of 32 MiB; send the file, or scale it down")
    if array.shape[2:] in ((), (1,)):
        pixel_format = pb.PIXEL_FORMAT_GRAY
    elif order in ("bgr", "rgb"):
        pixel_format = _COLOR_FORMATS[str(order), array.shape[2]]
    else:
        # A wrong guess would give poor boxes and no other sign.
        raise TypeError('a colour array needs order="bgr" (as from OpenCV) or order="rgb"')
    height, width = array.shape[:2]
    return pb.Image(
        raw=pb.RawImage(width=width, height=height, format=pixel_format, data=array.tobytes()))


def _from_pillow(image: Any) -> pb.Image:
    from PIL import ImageOps

    image = ImageOps.exif_transpose(image)
    if image.mode.startswith("I"):
        # Pillow would clip 16-bit gray, where the server keeps its high byte.
        image = image.convert("I").point(lambda value: value * (1 / 256))
    image = image.convert("RGB")
    if image.width * image.height * 3 > MAX_IMAGE_BYTES:
        file = io.BytesIO()
        image.save(file, "PNG", compress_level=1)
        return _from_file(file.getvalue())
    return pb.Image(raw=pb.RawImage(width=image.width, height=image.height,
                                    format=pb.PIXEL_FORMAT_RGB, data=image.tobytes()))
