#include <gtest/gtest.h>

#include <algorithm>

#include "core/uncertainty/likelihood.hpp"
#include "core/uncertainty/uncertainty.hpp"
#include "tests/uncertainty/scenes.hpp"

namespace relocd::test {
namespace {

// Events with few picks and mixed distances, whose misfits are far from quadratic.
std::vector<Location> awkward_locations(int count, bool hold_depth) {
  std::mt19937_64 random(7);
  std::uniform_real_distribution<double> uniform;
  const Locator locator = plain_locator();
  std::vector<Location> locations;
  while (std::ssize(locations) < count) {
    std::vector<Sighting> sightings(7);
    for (Sighting& seen : sightings) seen = {100 * std::pow(90, uniform(random)), 360 * uniform(random)};
    Event event = exact_event({random_point(random), 120 * std::pow(uniform(random), 2), 0}, sightings, 0.7);
    event.origin.depth_km = 10;
    event.origin.hold_depth = hold_depth;
    Location location = locator.locate(with_noise(event, [&] { return std::normal_distribution()(random); }));
    if (!location.failure) locations.push_back(std::move(location));
  }
  return locations;
}

// Below the Moho a change of depth moves teleseismic P against Pn, and in the crust much less so.
TEST(NonLinear, RegionBelowTheMohoReachesTheSurfaceThoughItsEllipsoidDoesNot) {
  const std::vector<Sighting> sightings{{600, 0},   {700, 90},   {650, 180},  {750, 270},
                                        {7000, 45}, {8000, 135}, {7500, 225}, {8500, 315}};
  const Location location = plain_locator().locate(exact_event({{27, 72}, 40, 0}, sightings, 1.8));
  const Uncertainty result = describe(location, SiteCatalogue({{.name = "surface", .depth_km = 0}}), {}, {});
  ASSERT_NEAR(location.fit.hypocentre.depth_km, 40, 0.5);
  EXPECT_FALSE(*result.depth.linear_reaches_surface);
  EXPECT_TRUE(*result.depth.nonlinear_reaches_surface);
  EXPECT_LT(result.depth.interval_km->low, 40 - *result.errors.depth_km - 5);
  EXPECT_GT(*result.nonlinearity, 0.2);
  EXPECT_TRUE(result.grids[1].grid.met.surface);
  EXPECT_GT(*result.colocations.at(0).nonlinear_index, 5 * *result.colocations.at(0).linear_index);
  EXPECT_NEAR(*result.colocations.at(0).nonlinear_index, *result.depth.surface_index, 0.05);
}

TEST(NonLinear, DepthIntervalAgreesWithAScanOfEveryKilometre) {
  for (const bool held : {false, true}) {
    for (const Location& location : awkward_locations(60, held)) {
      const DepthAnalysis depth = analyse_depth(location, {});
      Interval scanned{1e9, -1e9};
      Hypocentre at = location.fit.hypocentre;
      for (int km = 0; km <= 700; ++km) {
        at.depth_km = km;
        const Fit fit = location.misfit->minimise(at, {.held = kDepthAxes});
        at = fit.hypocentre;
        if (fit.chi2 - depth.free.chi2 <= 2.7055) scanned = {std::min<double>(scanned.low, km), 1.0 * km};
      }
      const double tolerance_km = 1 + 0.03 * (scanned.high - scanned.low);
      EXPECT_NEAR(depth.interval_km->low, scanned.low, tolerance_km) << depth.free.centre.depth_km;
      EXPECT_NEAR(depth.interval_km->high, scanned.high, tolerance_km) << depth.free.centre.depth_km;
    }
  }
}

TEST(NonLinear, IndexOfAnEpicentreAgreesWithAScanOfDepths) {
  std::mt19937_64 random(3);
  for (const Location& location : awkward_locations(150, false)) {
    const Hypocentre& best = location.fit.hypocentre;
    const LatLon site = random_point(random, best.epicentre, 25);
    const GridGeometry column{.centre = site, .depth = {0, 0.25, 2801}};
    const Grid scan = sample_grid(column, [&](const SourceArrays& sources, std::span<double> chi2) {
      location.misfit->chi2_over_time(sources, chi2);
    });
    const double expected = ErrorScale{}.index_of_chi2(std::ranges::min(scan.values) - location.fit.chi2, 2);
    const Uncertainty result =
        describe(location, SiteCatalogue({{"site", site}}), {}, {.when = GridsWhen::never});
    EXPECT_NEAR(*result.colocations.at(0).nonlinear_index, expected, 0.2 + 0.05 * expected);
  }
}

TEST(NonLinear, GridsCloseTheirContourOrSayWhyNot) {
  for (const bool held : {false, true}) {
    for (const Location& location : awkward_locations(60, held)) {
      for (const ResidualGrid& plane : describe(location, {}, {}, {}).grids) {
        const Grid& grid = plane.grid;
        ASSERT_EQ(grid.values.size(), 33 * 33);
        for (int i = 0; i < 33; ++i) {
          EXPECT_TRUE(grid.met.width || std::min(grid.values[33 * i], grid.values[33 * i + 32]) > 11.34);
          EXPECT_TRUE(grid.met.width || grid.met.surface || grid.values[i] > 11.34);
          EXPECT_TRUE(grid.met.width || grid.met.bottom || grid.values[33 * 32 + i] > 11.34);
        }
        EXPECT_LT(std::ranges::min(grid.values), 0.5) << plane.plane;
      }
    }
  }
}

TEST(NonLinear, GridsUseTheNormOfTheSolution) {
  // Exact data leave Δχ² = 2 Σ |r| / σ, which doubles with the distance where a sum of squares would not.
  const Location location =
      plain_locator(1).locate(exact_event({{37, 70}, 150, 0}, teleseismic_sightings(9), 0.5));
  const std::vector<double> map = describe(location, {}, {}, {}).grids.at(0).grid.values;
  const std::size_t centre = std::ranges::min_element(map) - map.begin();
  EXPECT_NEAR(map[centre + 8] / map[centre + 4], 2, 0.05);
}

TEST(NonLinear, MonteCarloLevelIsThatOfChi2WhereTheProblemIsLinear) {
  const Location location =
      plain_locator().locate(exact_event({{37, 70}, 150, 0}, teleseismic_sightings(9), 0.5));
  const DepthAnalysis depth = analyse_depth(location, {});
  for (const Plane plane : {Plane::depth, Plane::epicentre, Plane::volume}) {
    const ResidualGrid grid = requested_grid(location, depth, {}, {}, {plane, 33, 4000});
    EXPECT_NEAR(level_by_simulation(grid.simulated, 0.9), ErrorScale{}.chi2_level(grid.dims, 0.9), 0.35)
        << grid.plane;
  }
}

}  // namespace
}  // namespace relocd::test
