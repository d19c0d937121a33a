#include "server/scheduling/admission.h"

#include <gtest/gtest.h>

namespace hikonv::server {
namespace {

TEST(AdmissionTest, BoundsImages) {
  Admission admission({3, 100});
  EXPECT_EQ(admission.Admit({2, 10}), std::nullopt);
  EXPECT_EQ(admission.Admit({2, 10}), Overload::kQueue);
  EXPECT_EQ(admission.Admit({1, 10}), std::nullopt);
  admission.Release({2, 10});
  EXPECT_EQ(admission.Admit({2, 10}), std::nullopt);
}

TEST(AdmissionTest, BoundsBytes) {
  Admission admission({10, 100});
  EXPECT_EQ(admission.Admit({1, 60}), std::nullopt);
  EXPECT_EQ(admission.Admit({1, 41}), Overload::kMemory);
  EXPECT_EQ(admission.Admit({1, 40}), std::nullopt);
  EXPECT_EQ(admission.admitted().images, 2);
  EXPECT_EQ(admission.admitted().bytes, 100);
}

TEST(AdmissionTest, AdmitsOneOutsizeRequestBesideTheOthers) {
  Admission admission({10, 100});
  EXPECT_EQ(admission.Admit({1, 50}), std::nullopt);
  EXPECT_EQ(admission.Admit({1, 500}), std::nullopt);
  EXPECT_EQ(admission.Admit({1, 101}), Overload::kMemory);
  EXPECT_EQ(admission.Admit({1, 50}), std::nullopt);
  EXPECT_EQ(admission.admitted().bytes, 600);
  admission.Release({1, 500});
  EXPECT_EQ(admission.Admit({1, 101}), std::nullopt);
}

}  // namespace
}  // namespace hikonv::server
