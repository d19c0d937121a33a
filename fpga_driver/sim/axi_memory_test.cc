// The memory's checks must be able to fail, or the RTL's passing them would say nothing.
#include "fpga_driver/sim/axi_memory.h"

#include <gtest/gtest.h>

namespace hikonv::fpga::test {
namespace {

class AxiMemoryTest : public ::testing::Test {
 protected:
  static constexpr uint32_t kBase = 0x10000;

  // The first violation of a master that drives these signals, a cycle each.
  std::string Violation(const std::vector<AxiMasterSignals>& cycles, Fault fault = Fault::kNone) {
    AxiMemory memory(absl::MakeSpan(bytes_), kBase, {.memory_stall_percent = 0});
    memory.Clock({}, fault);
    for (const AxiMasterSignals& master : cycles) memory.Clock(master, fault);
    return memory.violation().substr(0, memory.violation().find(", in cycle"));
  }

  std::vector<uint8_t> bytes_ = std::vector<uint8_t>(8192);
};

TEST_F(AxiMemoryTest, NamesEachBrokenRule) {
  const AxiAddress two_beats{true, kBase + 4096 - 32, 1};
  const AxiAddress three_beats{true, kBase + 4096 - 32, 2};
  const AxiWriteData more{.valid = true};
  const AxiWriteData last{.valid = true, .last = true};
  EXPECT_EQ(Violation({{.ar = two_beats, .w = more}, {.aw = two_beats, .w = last}}), "");

  EXPECT_EQ(Violation({{.ar = three_beats}}), "AR crosses a 4 KB boundary");
  EXPECT_EQ(Violation({{.aw = three_beats}}), "AW crosses a 4 KB boundary");
  EXPECT_NE(Violation({{.ar = {true, kBase + 4}}}), "");
  EXPECT_NE(Violation({{.ar = {.valid = true, .address = kBase, .burst = 2}}}), "");
  EXPECT_EQ(Violation({{.aw = two_beats, .w = last}}), "W has WLAST on the wrong beat");
  EXPECT_EQ(Violation({{.aw = two_beats, .w = more}, {.w = more}}),
            "W has WLAST on the wrong beat");

  const std::string unsteady = " changed or was withdrawn before it was taken";
  EXPECT_EQ(Violation({{.ar = two_beats}, {}}, Fault::kHang), "AR" + unsteady);
  EXPECT_EQ(Violation({{.aw = two_beats}, {.aw = three_beats}}, Fault::kHang), "AW" + unsteady);
  EXPECT_EQ(Violation({{.w = more}, {.w = last}}, Fault::kHang), "W" + unsteady);
}

TEST_F(AxiMemoryTest, HasTheStatedLatencyAndBandwidth) {
  constexpr int kCycles = 20'000;
  AxiMemory memory(absl::MakeSpan(bytes_), kBase, {});
  const AxiMasterSignals greedy{
      .ar = {true, kBase, 15}, .aw = {true, kBase, 0}, .w = {.valid = true, .last = true}};
  int first_read = 0;
  int beats = 0;
  for (int cycle = 0; cycle < kCycles; ++cycle) {
    memory.Clock(greedy, Fault::kNone);
    const AxiSlaveSignals& slave = memory.signals();
    ASSERT_FALSE(slave.rvalid && slave.wready);
    if (slave.rvalid && first_read == 0) first_read = cycle;
    beats += slave.rvalid || slave.wready ? 1 : 0;
  }
  EXPECT_GT(first_read, 64);
  EXPECT_NEAR(beats, 0.75 * kCycles, 0.02 * kCycles);
}

}  // namespace
}  // namespace hikonv::fpga::test
