#ifndef SERVER_APP_COMMAND_LINE_H_
#define SERVER_APP_COMMAND_LINE_H_

#include "absl/status/status.h"

namespace hikonv::server {

// Sets each flag from HIKONV_<FLAG> in the environment, and then from the arguments and any flag
// file that they name. Exits for --help and --version, and as Abseil does for a malformed flag.
absl::Status ParseFlags(int argc, char** argv);

}  // namespace hikonv::server

#endif  // SERVER_APP_COMMAND_LINE_H_
