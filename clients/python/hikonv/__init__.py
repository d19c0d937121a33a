"""The Python client of hikonv-server.

    with hikonv.Client("127.0.0.1:50051") as client:
        print(client.detect("frame.jpg").box)
"""

from hikonv._async_client import AsyncClient
from hikonv._client import Client
from hikonv._connection import Tls
from hikonv._images import ChannelOrder, Image
from hikonv._results import Box, Detection, Error, FrameResult, Layer, Model, ModelInfo

__all__ = [
    "AsyncClient", "Box", "ChannelOrder", "Client", "Detection", "Error", "FrameResult", "Image",
    "Layer", "Model", "ModelInfo", "Tls",
]
