"""Prints the box in each frame of a video file or a camera."""

import argparse
import sys
from collections.abc import Iterator

import cv2

import hikonv


def read_frames(video: cv2.VideoCapture) -> Iterator[hikonv.Image]:
    while True:
        more, frame = video.read()
        if not more:
            return
        yield frame


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="a video file, or a camera's number")
    parser.add_argument("--server", default="127.0.0.1:50051")
    flags = parser.parse_args()

    live = flags.source.isdigit()
    video = cv2.VideoCapture(int(flags.source) if live else flags.source)
    if not video.isOpened():
        sys.exit(f"cannot open {flags.source}")
    with hikonv.Client(flags.server) as client:
        for result in client.detect_stream(read_frames(video), order="bgr", skip_stale=live):
            if result.detection:
                print(result.index, *(f"{corner:.1f}" for corner in result.detection.box))
            else:
                print(result.index, result.error or "skipped")


if __name__ == "__main__":
    try:
        main()
    except hikonv.Error as error:
        sys.exit(str(error))
