// This file replaces operator new for its whole program, to count allocations.

#include <gtest/gtest.h>

#include <cstdlib>
#include <new>

#include "core/locate/misfit.hpp"
#include "tests/locate/fixtures.hpp"

namespace {
thread_local std::size_t allocations_so_far = 0;
}

void* operator new(std::size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations_so_far;
  return std::malloc(bytes);
}

void* operator new(std::size_t bytes) {
  if (void* memory = operator new(bytes, std::nothrow)) return memory;
  throw std::bad_alloc();
}

// Inlined, these look to the compiler like a free of what new returned.
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }

namespace relocd::test {
namespace {

TEST(Allocation, ALongDescentNeedsNoMoreThanOneThatStartsAtItsEnd) {
  for (const double norm : {2.0, 1.3}) {
    const Location location = Locator(ak135(), {.norm = norm}, {})
                                  .locate(simulated_events(1, {.array_share = 0.2}, 6).front().event);
    const Hypocentre best = location.fit.hypocentre;
    const auto allocations_from = [&](const Hypocentre& start) {
      const std::size_t before = allocations_so_far;
      const Fit fit = location.misfit->minimise(start, {});
      const std::size_t made = allocations_so_far - before;
      EXPECT_LT(distance_km(fit.hypocentre.epicentre, best.epicentre), 30);
      return made;
    };
    const Hypocentre far{moved(best.epicentre, {400, -300}), best.depth_km + 50, best.time_s + 20};
    // The first of each builds tables.
    allocations_from(far);
    EXPECT_GT(allocations_from(best), 0);
    EXPECT_EQ(allocations_from(far), allocations_from(best)) << "norm " << norm;
  }
}

}  // namespace
}  // namespace relocd::test
