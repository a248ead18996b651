// Coarse tables show themselves in a bulletin as depths that gather at the tables' nodes.

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <random>

#include "core/locate/locator.hpp"
#include "tests/earth/models.hpp"

namespace relocd::test {
namespace {

struct DepthTrial {
  EarthOptions earth;
  double deepest_km = 0;
  double farthest_deg = 0;
  double tolerance_km = 0;
};

// The times come from rays shot for each pick, so they owe nothing to the tables that locate them.
Event noise_free_event(const EarthModel& earth, double depth_km, double farthest_deg) {
  const LatLon epicentre{10, 20};
  Event event{
      .origin = {.epicentre = moved(epicentre, {1, -1}), .depth_km = 0.9 * depth_km + 1, .time_s = 0.5}};
  for (int i = 0; i < 6; ++i) {
    const double distance_deg = farthest_deg * std::pow(0.45, i);
    const char* phase = i == 4 ? "S" : "P";
    event.picks.push_back(
        {.arid = i,
         .station = std::to_string(i),
         .position = StationPosition{at_distance(epicentre, distance_deg, 137.5 * i)},
         .phase = phase,
         .time_s = {earth.ray(*earth.find_phase(phase), distance_deg, depth_km, 1e4).back().time_s, 0.1,
                    true}});
  }
  return event;
}

void expect_true_depths(const DepthTrial& trial, int events) {
  const auto earth = std::make_shared<const EarthModel>(trial.earth);
  const Locator locator(earth, {.model_sigma_s = 0},
                        {.depth = DepthPolicy::free, .outliers = false, .reidentify = false});
  std::mt19937_64 random(4);
  std::vector<double> errors_km;
  for (int i = 0; i < events; ++i) {
    const double depth_km = trial.deepest_km * std::pow(std::uniform_real_distribution(0.1, 1.0)(random), 2);
    const Location location = locator.locate(noise_free_event(*earth, depth_km, trial.farthest_deg));
    ASSERT_EQ(location.failure, std::nullopt);
    errors_km.push_back(std::abs(location.fit.hypocentre.depth_km - depth_km));
    EXPECT_LT(errors_km.back(), trial.tolerance_km) << "from " << depth_km << " km";
  }
  testing::Test::RecordProperty("worst_km", std::to_string(std::ranges::max(errors_km)));
}

TEST(NoiseFreeEvents, ReturnToTheirDepthsInTheGlobalModel) {
  expect_true_depths({{.ellipticity = false}, 250, 12, 0.05}, 500);
}

TEST(NoiseFreeEvents, ReturnToTheirDepthsAmongThinLayers) {
  expect_true_depths(
      {{.velocity = {"basin.txt", std::string(kBasinLayers)}, .ellipticity = false}, 20, 0.4, 0.01}, 500);
}

}  // namespace
}  // namespace relocd::test
