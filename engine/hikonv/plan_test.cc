#include "engine/hikonv/plan.h"

#include <gtest/gtest.h>

#include <vector>

#include "engine/hikonv/pack.h"

namespace hikonv::packing {
namespace {

Plan SinglePlan(Multiplier multiplier, int bits) {
  return BestPlan({multiplier, Unsigned(bits), Unsigned(bits)}, Guard::kSingle).value_or(Plan{});
}

TEST(PlanTest, GivesThePapersThroughput) {
  EXPECT_EQ(SinglePlan({27, 18}, 1).operations(), 60);
  EXPECT_EQ(SinglePlan({27, 18}, 4).operations(), 8);
  EXPECT_EQ(SinglePlan({27, 18}, 8).operations(), 2);
  EXPECT_EQ(SinglePlan({32, 32}, 4).operations(), 13);
  EXPECT_EQ(SinglePlan({32, 32}, 8).operations(), 5);
  EXPECT_EQ(BestPlan({{32, 32}, Unsigned(4), Unsigned(4)}, Guard::kSequence), (Plan{3, 3, 10}));
}

// The paper prints S = 4 for the first and 128 operations for the second; neither fits the ports.
TEST(PlanTest, CorrectsThePapersBinaryPlans) {
  EXPECT_EQ(SinglePlan({27, 18}, 1), (Plan{9, 4, 3}));
  EXPECT_EQ(SinglePlan({32, 32}, 1), (Plan{8, 8, 4}));
  EXPECT_EQ(SinglePlan({32, 32}, 1).operations(), 113);
}

// The paper's constraints as printed, over every N and K.
int MostOperations(Multiplier ports, int p, int q, Guard guard, int channels) {
  int most = 0;
  for (int n = 1; n <= ports.input_port_bits; ++n) {
    for (int k = 1; k <= ports.weight_port_bits; ++k) {
      const int terms = guard == Guard::kSequence ? k : channels * (n < k ? n : k);
      int slice = p == 1 ? q : (q == 1 ? p : p + q);
      for (int room = 1; room < terms; room *= 2) ++slice;
      if (p + (n - 1) * slice <= ports.input_port_bits &&
          q + (k - 1) * slice <= ports.weight_port_bits) {
        most = std::max(most, n * k + (n - 1) * (k - 1));
      }
    }
  }
  return most;
}

TEST(PlanTest, MatchesAnExhaustiveSearch) {
  for (const Multiplier ports : {Multiplier{27, 18}, {18, 27}, {32, 32}, {64, 64}, {9, 5}}) {
    for (const auto& [guard, channels] : {std::pair{Guard::kSingle, 1},
                                          {Guard::kSequence, 1},
                                          {Guard::kLayer, 3},
                                          {Guard::kLayer, 64}}) {
      for (int p = 1; p <= 8; ++p) {
        for (int q = 1; q <= 8; ++q) {
          const std::optional<Plan> plan =
              BestPlan({ports, Unsigned(p), Unsigned(q)}, guard, channels);
          ASSERT_EQ(plan ? plan->operations() : 0, MostOperations(ports, p, q, guard, channels))
              << ports.input_port_bits << "x" << ports.weight_port_bits << " p=" << p << " q=" << q;
        }
      }
    }
  }
}

TEST(PlanTest, PackedBitsIsTheNarrowestPortThatHoldsTheExtremes) {
  for (int bits = 1; bits <= 8; ++bits) {
    for (const Format format : {Unsigned(bits), Signed(bits)}) {
      for (int count = 1; count <= 4; ++count) {
        const int64_t low = Pack(std::vector<int>(count, format.min()), 11);
        const int64_t high = Pack(std::vector<int>(count, format.max()), 11);
        int needed = 1;
        while (low < -(int64_t{1} << (needed - 1)) || high >= int64_t{1} << (needed - 1)) ++needed;
        EXPECT_EQ(PackedBits(format, count, 11, /*signed_port=*/true), needed);
      }
    }
  }
}

TEST(PlanTest, WidensSlicesToFillThePorts) {
  constexpr Operands kWordLanes{{16, 16, true}, Unsigned(4), Signed(4)};
  constexpr Operands kDsp{{18, 27, true}, Unsigned(4), Signed(4)};
  EXPECT_EQ(WidestPlan(kWordLanes, 2, 2), (Plan{2, 2, 11}));
  EXPECT_EQ(WidestPlan(kDsp, 2, 3), (Plan{2, 3, 11}));
  // Products span -120 to 105, so 11 bits hold nine of them, and two meet in a slice.
  EXPECT_EQ(MaxAccumulations(kDsp, {2, 3, 11}), 4);
  EXPECT_EQ(MaxAccumulations(kWordLanes, WidestPlan(kWordLanes, 3, 3)), 0);
}

TEST(PackTest, FollowsThePapersWorkedExample) {
  EXPECT_EQ(Pack({11, 9, 7}, 10), 11543559);
  EXPECT_EQ(Pack({3, 2}, 10), 3074);
  EXPECT_EQ(Split<4>(int64_t{11543559} * 3074, 10), (std::array<int64_t, 4>{33, 49, 39, 14}));
}

TEST(PackTest, SplitsNegativeSums) {
  EXPECT_EQ(Split<4>(Pack({11, 9, 7}, 10) * Pack({3, -2}, 10), 10, -512),
            (std::array<int64_t, 4>{33, 5, 3, -14}));
  EXPECT_EQ(Split<3>(Pack({-200, 55, -200}, 8), 8, -200), (std::array<int64_t, 3>{-200, 55, -200}));
}

}  // namespace
}  // namespace hikonv::packing
