#ifndef SERVER_RPC_DETECT_STREAM_H_
#define SERVER_RPC_DETECT_STREAM_H_

#include "hikonv/v1/detector.pb.h"
#include "server/rpc/rpc_support.h"

namespace hikonv::server {

using DetectStreamReactor =
    grpc::ServerBidiReactor<v1::DetectStreamRequest, v1::DetectStreamResponse>;

// Serves one DetectStream RPC. The reactor deletes itself.
DetectStreamReactor* StartDetectStream(const ServiceContext& service,
                                       grpc::CallbackServerContext& rpc);

}  // namespace hikonv::server

#endif  // SERVER_RPC_DETECT_STREAM_H_
