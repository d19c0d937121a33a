"""Through the real server, a file that Pillow wrote gives the box of its pixels sent raw."""

import io

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

import hikonv
from server.testing.server_process import SAMPLE_FRAME

KINDS = [
    *(("JPEG", "RGB", {"subsampling": subsampling, "progressive": progressive})
      for subsampling in range(3) for progressive in (False, True)),
    *(("JPEG", mode, {}) for mode in ("L", "CMYK")),
    *(("PNG", mode, {}) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")),
    *(("BMP", mode, {}) for mode in ("1", "L", "P", "RGB", "RGBA")),
    ("WEBP", "RGB", {}),
    ("WEBP", "RGBA", {"lossless": True, "method": 0}),
]


@pytest.fixture(scope="module")
def client(server):
    with hikonv.Client(server.address) as client:
        yield client


def encode(image, kind, **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


@pytest.mark.parametrize("size", [(1, 1), (401, 227)], ids=str)
@pytest.mark.parametrize("kind, mode, options", KINDS, ids=str)
def test_the_pixels_are_opencvs(client, size, kind, mode, options):
    file = encode(Image.open(SAMPLE_FRAME).resize(size).convert(mode), kind, **options)
    pixels = cv2.imdecode(np.frombuffer(file, np.uint8), cv2.IMREAD_COLOR)
    assert client.detect(file) == client.detect(pixels, order="bgr")


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
def test_boxes_are_in_the_upright_image(client, kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    file = encode(Image.open(SAMPLE_FRAME).resize((201, 113)), kind, exif=exif)
    upright = np.array(ImageOps.exif_transpose(Image.open(io.BytesIO(file))))
    assert client.detect(file) == client.detect(upright, order="rgb")


@pytest.mark.parametrize("progressive", [0, 1])
def test_a_fifty_megapixel_photo(client, progressive):
    photo = cv2.resize(cv2.imread(str(SAMPLE_FRAME)), (8688, 5792), interpolation=cv2.INTER_NEAREST)
    file = cv2.imencode(".jpg", photo, [cv2.IMWRITE_JPEG_PROGRESSIVE, progressive])[1]
    found = client.detect(file.tobytes())
    # Its pixels are too many to send raw, so they are resized first.
    small = client.detect(cv2.resize(cv2.imdecode(file, cv2.IMREAD_COLOR), (320, 160)), order="bgr")
    assert found.confidence == small.confidence
    assert found.box == pytest.approx(np.multiply(small.box, [8688 / 320, 5792 / 160] * 2))
