#include "fpga_driver/sim/axi_memory.h"

#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"

namespace hikonv::fpga {
namespace {

constexpr size_t kMaxOpenBursts = 16;  // In each direction.
constexpr uint32_t kPageBytes = 4096;

size_t BurstBytes(const AxiAddress& address) { return (address.length + 1) * kBeatBytes; }

}  // namespace

AxiMemory::AxiMemory(absl::Span<uint8_t> bytes, uint32_t base_address,
                     const SimulatorOptions& options)
    : bytes_(bytes),
      base_address_(base_address),
      latency_(options.memory_latency_cycles),
      stall_percent_(options.memory_stall_percent),
      random_(options.seed) {}

void AxiMemory::Clock(const AxiMasterSignals& master, Fault fault) {
  ++cycle_;
  CheckStability(master);
  TakeHandshakes(master);
  MatchWriteData();

  signals_.arready = signals_.awready = signals_.wready = false;
  if (fault == Fault::kHang) return;
  signals_.arready = reads_.size() < kMaxOpenBursts && !Stalls();
  signals_.awready = open_writes_.size() + full_writes_.size() < kMaxOpenBursts && !Stalls();
  OfferWriteResponse(fault);

  // Reads and writes take turns at one data bus, as they do at a DRAM.
  if (Stalls()) return;
  const bool can_read = !signals_.rvalid && !reads_.empty() && reads_.front().due <= cycle_;
  const bool can_write = waiting_.w.valid || (master.w.valid && !master.w.last);
  if (can_read && !(can_write && writes_turn_)) {
    OfferRead(fault);
    writes_turn_ = true;
  } else {
    signals_.wready = true;
    writes_turn_ = false;
  }
}

void AxiMemory::Check(bool rule_holds, const char* channel, const char* complaint) {
  if (!rule_holds && violation_.empty()) {
    violation_ = absl::StrCat(channel, " ", complaint, ", in cycle ", cycle_);
  }
}

void AxiMemory::CheckStability(const AxiMasterSignals& master) {
  const char* complaint = "changed or was withdrawn before it was taken";
  Check(!waiting_.ar.valid || master.ar == waiting_.ar, "AR", complaint);
  Check(!waiting_.aw.valid || master.aw == waiting_.aw, "AW", complaint);
  Check(!waiting_.w.valid || master.w == waiting_.w, "W", complaint);
  waiting_ = master;
  waiting_.ar.valid &= !signals_.arready;
  waiting_.aw.valid &= !signals_.awready;
  waiting_.w.valid &= !signals_.wready;
}

void AxiMemory::CheckAddress(const AxiAddress& address, const char* channel) {
  Check(address.address % kPageBytes + BurstBytes(address) <= kPageBytes, channel,
        "crosses a 4 KB boundary");
  Check(address.burst == 1 && address.size == 4 && address.address % kBeatBytes == 0, channel,
        "is not an incrementing burst of whole, aligned beats");
}

uint8_t* AxiMemory::Locate(const AxiAddress& address) const {
  const size_t offset = address.address - base_address_;
  if (address.address < base_address_ || offset + BurstBytes(address) > bytes_.size()) {
    return nullptr;
  }
  return bytes_.data() + offset;
}

void AxiMemory::TakeHandshakes(const AxiMasterSignals& master) {
  if (master.ar.valid && signals_.arready) {
    CheckAddress(master.ar, "AR");
    Burst burst{master.ar, cycle_ + latency_, std::vector<Beat>(master.ar.length + 1)};
    if (const uint8_t* bytes = Locate(master.ar)) {
      std::memcpy(burst.beats.data(), bytes, BurstBytes(master.ar));
    }
    reads_.push_back(std::move(burst));
  }
  if (master.aw.valid && signals_.awready) {
    CheckAddress(master.aw, "AW");
    open_writes_.push_back({master.aw});
  }
  if (master.w.valid && signals_.wready) early_data_.push_back(master.w);
  if (master.rready) signals_.rvalid = false;
  if (master.bready) signals_.bvalid = false;
}

void AxiMemory::MatchWriteData() {
  for (; !early_data_.empty() && !open_writes_.empty(); early_data_.pop_front()) {
    const AxiWriteData& w = early_data_.front();
    Burst& burst = open_writes_.front();
    const bool last = burst.beats.size() == burst.address.length;
    Check(w.last == last, "W", "has WLAST on the wrong beat");
    Check(w.strobes == 0xffff, "W", "is not a whole beat");
    burst.beats.push_back(w.data);
    if (last) {
      burst.due = cycle_ + latency_;
      full_writes_.push_back(std::move(burst));
      open_writes_.pop_front();
    }
  }
}

void AxiMemory::OfferRead(Fault fault) {
  Burst& burst = reads_.front();
  signals_.rvalid = true;
  signals_.rdata = burst.beats[burst.next++];
  signals_.rlast = burst.next == burst.beats.size();
  signals_.rresp = Locate(burst.address) == nullptr ? AxiResponse::kDecodeError
                   : fault == Fault::kReadError     ? AxiResponse::kSlaveError
                                                    : AxiResponse::kOkay;
  if (signals_.rlast) reads_.pop_front();
}

void AxiMemory::OfferWriteResponse(Fault fault) {
  if (signals_.bvalid || full_writes_.empty() || full_writes_.front().due > cycle_ || Stalls()) {
    return;
  }
  const Burst& burst = full_writes_.front();
  uint8_t* bytes = Locate(burst.address);
  signals_.bvalid = true;
  if (bytes == nullptr) {
    signals_.bresp = AxiResponse::kDecodeError;
  } else if (fault == Fault::kWriteError) {
    signals_.bresp = AxiResponse::kSlaveError;
  } else {
    signals_.bresp = AxiResponse::kOkay;
    std::memcpy(bytes, burst.beats.data(), BurstBytes(burst.address));
    if (fault == Fault::kWrongResults) bytes[0] ^= 1;
  }
  full_writes_.pop_front();
}

}  // namespace hikonv::fpga
