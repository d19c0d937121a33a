#ifndef SERVER_RPC_DETECTOR_SERVICE_H_
#define SERVER_RPC_DETECTOR_SERVICE_H_

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/rpc/rpc_support.h"

namespace hikonv::server {

// hikonv.v1.Detector. `context` must outlive it.
std::unique_ptr<grpc::Service> MakeDetectorService(const ServiceContext& context);

}  // namespace hikonv::server

#endif  // SERVER_RPC_DETECTOR_SERVICE_H_
