#include "stats/philox.hpp"

#include <gtest/gtest.h>

namespace epistep {
namespace {

// The known answers of the authors' library, Random123, whose inputs are the digits of pi.
TEST(Philox, GivesTheKnownAnswers) {
  const std::array<std::uint64_t, 6> pi{0x243f6a8885a308d3, 0x13198a2e03707344, 0xa4093822299f31d0,
                                        0x082efa98ec4e6c89, 0x452821e638d01377, 0xbe5466cf34e90c6c};
  const std::array<std::uint64_t, 2> two{0x0a5e742c2997341c, 0xb0f883d38000de5d};
  const std::array<std::uint64_t, 4> four{0xa528f45403e61d95, 0x38c72dbd566e9788,
                                          0xa5a1610e72fd18b5, 0x57bd43b5e52b7fe6};
  EXPECT_EQ(philox2x64({pi[0], pi[1]}, pi[2]), two);
  EXPECT_EQ(philox4x64({pi[0], pi[1], pi[2], pi[3]}, {pi[4], pi[5]}), four);
}

}  // namespace
}  // namespace epistep
