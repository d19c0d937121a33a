"""What the blocking and the asyncio client share: the channel, its methods and the retries."""

import os
import random
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from hikonv._results import to_error
from hikonv.v1 import detector_pb2 as pb

DEFAULT_SERVER = "127.0.0.1:50051"
MAX_MESSAGE_BYTES = 64 << 20


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. Without `ca`, gRPC's own list of authorities is trusted."""

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None  # With `key`, for mutual TLS.
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None  # To expect in the certificate, if not the host.

    def __post_init__(self) -> None:
        if (self.cert is None) != (self.key is None):
            raise ValueError("cert and key must be given together")


class Connection:
    """`api` is the module grpc or grpc.aio."""

    def __init__(self, api: Any, server: str, timeout: float, retries: int,
                 tls: Tls | None) -> None:
        if ":" not in server or server.startswith(("http://", "https://")):
            raise ValueError(f"server must be HOST:PORT, not {server!r}")
        if not timeout > 0 or retries < 0:
            raise ValueError("timeout must be positive, and retries must not be negative")
        self.timeout = timeout
        self.retries = retries
        self.channel = _open_channel(api, server, tls)
        unary, stream = self.channel.unary_unary, self.channel.stream_stream
        self.detect = _bind(unary, "Detect")
        self.detect_batch = _bind(unary, "DetectBatch")
        self.detect_stream = _bind(stream, "DetectStream")
        self.get_model_info = _bind(unary, "GetModelInfo")


class Attempts:
    """The deadline and the retries of one call."""

    def __init__(self, connection: Connection) -> None:
        self._deadline = time.monotonic() + connection.timeout
        self._retries_left = connection.retries
        self._longest_pause = 0.1

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def pause_after(self, failure: grpc.RpcError) -> float:
        """The seconds to wait before the next attempt. Raises Error if there is to be none."""
        pause = self._longest_pause * random.uniform(0.5, 1)
        if (failure.code() != grpc.StatusCode.UNAVAILABLE or self._retries_left == 0
                or pause >= self.seconds_left()):
            raise to_error(failure) from None
        self._retries_left -= 1
        self._longest_pause = min(2 * self._longest_pause, 2)
        return pause


def _bind(make_method: Any, name: str) -> Any:
    return make_method(f"/hikonv.v1.Detector/{name}",
                       request_serializer=getattr(pb, f"{name}Request").SerializeToString,
                       response_deserializer=getattr(pb, f"{name}Response").FromString)


def _open_channel(api: Any, server: str, tls: Tls | None) -> Any:
    options: dict[str, int | str] = {
        "grpc.max_send_message_length": MAX_MESSAGE_BYTES,
        "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
        "grpc.per_rpc_retry_buffer_size": MAX_MESSAGE_BYTES,
        "grpc.lb_policy_name": "round_robin",
        # gRPC's own pauses, of 1 s to 2 min, would outlast the retries.
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 1000,
    }
    if server.startswith(("127.", "ipv4:127.", "localhost:", "[::1]:")):
        options["grpc.enable_http_proxy"] = 0
    if tls is None:
        return api.insecure_channel(server, options=list(options.items()))
    if tls.server_name:
        options["grpc.ssl_target_name_override"] = tls.server_name
    pems = (None if path is None else Path(path).read_bytes()
            for path in (tls.ca, tls.key, tls.cert))
    return api.secure_channel(server, grpc.ssl_channel_credentials(*pems),
                              options=list(options.items()))
