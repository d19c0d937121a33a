#include "server/app/signals.h"

#include <algorithm>
#include <csignal>

#include "absl/time/time.h"

namespace hikonv::server {
namespace {

sigset_t AwaitedSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGHUP, SIGINT, SIGTERM}) sigaddset(&signals, number);
  return signals;
}

}  // namespace

void BlockSignals() {
  const sigset_t signals = AwaitedSignals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

Signal AwaitSignal(Duration timeout) {
  const sigset_t signals = AwaitedSignals();
  const timespec wait = absl::ToTimespec(absl::FromChrono(std::max(timeout, Duration::zero())));
  const int number = sigtimedwait(&signals, nullptr, &wait);
  if (number < 0) return Signal::kNone;
  return number == SIGHUP ? Signal::kReload : Signal::kStop;
}

}  // namespace hikonv::server
