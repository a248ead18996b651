#include "core/relocate/simulate.hpp"

#include <gtest/gtest.h>

#include "core/relocate/relocator.hpp"

namespace relocd {
namespace {

TEST(RandomPointTest, IsEvenOverTheCap) {
  // On a sphere, the cap of 60° holds half the area of the hemisphere.
  constexpr int kDraws = 20000;
  std::mt19937_64 random(1);
  const LatLon centre{80, 179};
  int inner = 0;
  for (int i = 0; i < kDraws; ++i) {
    const double distance = distance_deg(centre, random_point(random, centre, 90 * kKmPerDeg));
    ASSERT_LE(distance, 90 + 1e-9);
    inner += distance < 60 ? 1 : 0;
  }
  EXPECT_NEAR(inner, 0.5 * kDraws, 4 * std::sqrt(0.25 * kDraws));
}

TEST(SimulateEventTest, NoiseHasTheStatedSize) {
  const EarthModel earth({});
  std::mt19937_64 random(2);
  const auto network = random_network(3000, random);
  const auto simulate = [&](bool noise) {
    std::mt19937_64 same = random;
    return simulate_event(earth, {{10, 20}, 30, 0}, network,
                          {.picks = 2000, .pick_sigma_s = 0.3, .noise = noise}, same);
  };
  const Event clean = simulate(false);
  const Event noisy = simulate(true);
  ASSERT_EQ(noisy.picks.size(), 2000);
  double sum_squares = 0;
  for (std::size_t i = 0; i < noisy.picks.size(); ++i) {
    const Measurement& time_s = noisy.picks[i].time_s;
    sum_squares += std::pow((*time_s.value - *clean.picks[i].time_s.value) / *time_s.sigma, 2);
  }
  EXPECT_NEAR(sum_squares, 2000, 4 * std::sqrt(2 * 2000.0));
}

TEST(RelocatorTest, DescribesALocatedEventAndNotAFailedOne) {
  const Relocator relocator({});
  std::mt19937_64 random(3);
  const Hypocentre truth{{-35, 150}, 120, 1e9};
  Event event =
      simulate_event(*relocator.earth(), truth, random_network(100, random), {.noise = false}, random);

  const Relocation located = relocator.relocate(event);
  ASSERT_TRUE(located.uncertainty);
  EXPECT_LT(distance_km(located.location.fit.hypocentre.epicentre, truth.epicentre), 0.05);
  EXPECT_TRUE(located.uncertainty->errors.ellipse);

  event.picks.resize(2);
  const Relocation failed = relocator.relocate(event);
  EXPECT_TRUE(failed.location.failure);
  EXPECT_FALSE(failed.uncertainty);
}

}  // namespace
}  // namespace relocd
