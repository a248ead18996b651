// How often the 90% regions hold the truth. The tests print the table of docs/uncertainty.md;
// RELOCD_COVERAGE_TRIALS sets the number of trials.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <map>

#include "core/uncertainty/likelihood.hpp"
#include "core/uncertainty/uncertainty.hpp"
#include "tests/uncertainty/scenes.hpp"

namespace relocd::test {
namespace {

constexpr Hypocentre kTrueSource{{37, 70}, 150, 1e9};
constexpr GridOptions kWithoutGrids{.when = GridsWhen::never};

class Coverage : public testing::Test {
 protected:
  static int trials(int by_default) {
    const char* const chosen = std::getenv("RELOCD_COVERAGE_TRIALS");
    return chosen != nullptr ? std::stoi(chosen) : by_default;
  }

  double gaussian() { return std::normal_distribution()(random); }

  double laplace() {
    std::exponential_distribution size(std::sqrt(2.0));
    const double late = size(random);
    return late - size(random);
  }

  void count(const std::string& region, bool holds_truth) {
    tallies_[region].first += holds_truth;
    ++tallies_[region].second;
  }

  /// Counts the linear and the non-linear region in each of 1 to 4 dimensions.
  void count_dimensions(const Location& location, double k) {
    const auto& [epicentre, depth_km, time_s] = kTrueSource;
    const SiteCatalogue truth({{.name = "1-D", .depth_km = depth_km},
                               {"2-D", epicentre},
                               {"3-D", epicentre, depth_km},
                               {"4-D", epicentre, depth_km, time_s}});
    const Uncertainty result = describe(location, truth, {.k = k}, kWithoutGrids);
    ASSERT_EQ(result.colocations.size(), 4);
    const Offset miss = offset_between(location.fit.hypocentre.epicentre, epicentre);
    const Vector4 shift{miss.north_km, miss.east_km, depth_km - location.fit.hypocentre.depth_km,
                        time_s - location.fit.hypocentre.time_s};
    count("1-D linear", std::abs(shift[depth_axis]) <= *result.errors.depth_km);
    count("2-D linear", inside(*result.errors.ellipse, location, epicentre));
    count("3-D linear", inside(*result.in_space, shift));
    count("4-D linear", inside(*result.in_space_and_time, shift));
    count("depth interval",
          result.depth.interval_km->low <= depth_km && depth_km <= result.depth.interval_km->high);
    for (const Colocation& index : result.colocations)
      count(index.site + " non-linear", index.nonlinear_index >= 10);
  }

  static bool inside(const Ellipse& ellipse, const Location& location, LatLon point) {
    const Offset miss = offset_between(location.fit.hypocentre.epicentre, point);
    const double angle = std::atan2(miss.east_km, miss.north_km) - ellipse.strike_deg * kRadPerDeg;
    return std::hypot(miss.north_km, miss.east_km) *
               std::hypot(std::cos(angle) / ellipse.semi_major_km, std::sin(angle) / ellipse.semi_minor_km) <=
           1;
  }

  static bool inside(const Ellipsoid& ellipsoid, const Vector4& shift) {
    double sum = 0;
    for (int i = 0; i < ellipsoid.dims; ++i)
      sum += std::pow(dot(ellipsoid.directions[i], shift) / ellipsoid.semi_axes[i], 2);
    return sum <= 1;
  }

  double share(const std::string& region) {
    return 1.0 * tallies_.at(region).first / tallies_.at(region).second;
  }

  /// To within 3.5 standard errors.
  void expect_ninety_percent(const std::string& region) {
    EXPECT_NEAR(share(region), 0.9, 3.5 * std::sqrt(0.09 / tallies_.at(region).second)) << region;
  }

  void expect_ninety_percent_of_all() {
    for (const auto& tally : tallies_) expect_ninety_percent(tally.first);
  }

  void TearDown() override {
    for (const auto& [region, tally] : tallies_)
      fmt::print("  {:<28} {:.1f}% of {}\n", region, 100 * share(region), tally.second);
  }

  std::mt19937_64 random{1};
  const Locator locator = plain_locator();
  const Event teleseism = exact_event(kTrueSource, teleseismic_sightings(9), 0.5);

 private:
  std::map<std::string, std::pair<int, int>> tallies_;
};

TEST_F(Coverage, ErrorsAsStatedAndKInfinite) {
  for (int i = 0; i < trials(2000); ++i) {
    count_dimensions(locator.locate(with_noise(teleseism, [&] { return gaussian(); })),
                     UncertaintyOptions{}.k);
  }
  expect_ninety_percent_of_all();
}

TEST_F(Coverage, ErrorsDrawnFromThePriorAndKEight) {
  for (int i = 0; i < trials(2000); ++i) {
    const double scale = std::sqrt(8 / std::chi_squared_distribution(8.0)(random));
    count_dimensions(locator.locate(with_noise(teleseism, [&] { return scale * gaussian(); })), 8);
  }
  expect_ninety_percent_of_all();
}

TEST_F(Coverage, ErrorsThriceAsStatedAndKZero) {
  for (int i = 0; i < trials(2000); ++i) {
    count_dimensions(locator.locate(with_noise(teleseism, [&] { return 3 * gaussian(); })), 0);
  }
  expect_ninety_percent_of_all();
}

TEST_F(Coverage, DepthHeldAtTheTruth) {
  Event held = teleseism;
  held.origin.hold_depth = true;
  const SiteCatalogue truth({{"3-D", kTrueSource.epicentre, kTrueSource.depth_km}});
  for (int i = 0; i < trials(1500); ++i) {
    const Location location = locator.locate(with_noise(held, [&] { return gaussian(); }));
    for (const double k : {0.0, UncertaintyOptions{}.k}) {
      const Uncertainty result = describe(location, truth, {.k = k}, kWithoutGrids);
      const std::optional<Ellipse>& modified = result.depth.held->modified_ellipse;
      count(fmt::format("K={} usual ellipse", k), inside(*result.ellipse, location, kTrueSource.epicentre));
      count(fmt::format("K={} modified ellipse", k),
            modified && inside(*modified, location, kTrueSource.epicentre));
      count(fmt::format("K={} 3-D linear", k), result.colocations.at(0).linear_index >= 10);
      count(fmt::format("K={} 3-D non-linear", k), result.colocations.at(0).nonlinear_index >= 10);
    }
  }
  expect_ninety_percent_of_all();
}

// Half of these are airquakes, for which the surface stands in: that can only widen the region.
TEST_F(Coverage, ExplosionAtTheSurface) {
  const Hypocentre shot{kTrueSource.epicentre, 0, 1e9};
  std::vector<Sighting> sightings = teleseismic_sightings(12);
  std::erase_if(sightings, [](const Sighting& seen) { return seen.phase == "pP"; });
  sightings.insert(sightings.end(), {{500, 10}, {700, 130}, {900, 250}});
  const Event exact = exact_event(shot, sightings, 0.1);
  const SiteCatalogue truth({{"3-D", shot.epicentre, 0}});
  for (int i = 0; i < trials(1000); ++i) {
    const Uncertainty result =
        describe(locator.locate(with_noise(exact, [&] { return gaussian(); })), truth, {}, kWithoutGrids);
    count("3-D linear", result.colocations.at(0).linear_index >= 10);
    count("3-D non-linear", result.colocations.at(0).nonlinear_index >= 10);
    count("surface index", result.depth.surface_index >= 10);
  }
  // The mean of χ² distributions of two and three degrees of freedom, and of none and one.
  EXPECT_NEAR(share("3-D non-linear"), 0.928, 0.03);
  EXPECT_NEAR(share("3-D linear"), 0.928, 0.03);
  EXPECT_NEAR(share("surface index"), 0.95, 0.025);
}

// The data are drawn by the misfit's own error model, so that the model errors are correlated as it assumes.
TEST_F(Coverage, NormOneWithCorrelatedModelErrors) {
  const Locator robust(scene_earth(), {.model_sigma_s = 0.7, .correlation_km = 3000, .norm = 1},
                       {.depth = DepthPolicy::free});
  const Location exact = robust.locate(exact_event(kTrueSource, teleseismic_sightings(15), 0.5));
  for (int i = 0; i < trials(400); ++i) {
    const std::shared_ptr<const Misfit> misfit = exact.misfit->simulated(kTrueSource, random);
    count_dimensions({.fit = misfit->minimise(kTrueSource, {}), .misfit = misfit}, UncertaintyOptions{}.k);
  }
  expect_ninety_percent_of_all();
}

// With no model error to blunt Laplace's peak the solution is far from Gaussian, and only simulation is
// exact: non-linear regions come out a little too wide, and linear ones too narrow.
TEST_F(Coverage, NormOneWithPickErrorsOnly) {
  const Locator robust = plain_locator(1);
  const Event exact = exact_event(kTrueSource, teleseismic_sightings(24), 0.5);
  const std::vector<double> simulated =
      simulate_delta_chi2(robust.locate(exact), kEpicentreAxes, {}, UncertaintyOptions{}.k, trials(400), 2);
  for (int i = 0; i < trials(400); ++i) {
    const Location location = robust.locate(with_noise(exact, [&] { return laplace(); }));
    count_dimensions(location, UncertaintyOptions{}.k);
    const double at_truth = location.misfit->minimise(kTrueSource, {.held = kEpicentreAxes}).chi2;
    count("2-D Monte Carlo",
          at_truth - location.fit.chi2 <= location.fit.chi2_inflation * level_by_simulation(simulated, 0.9));
  }
  expect_ninety_percent("2-D Monte Carlo");
  for (const std::string dims : {"1-D", "2-D", "3-D", "4-D"}) {
    EXPECT_GT(share(dims + " non-linear"), 0.9 - 3.5 * std::sqrt(0.09 / trials(400))) << dims;
    EXPECT_GT(share(dims + " linear"), 0.8) << dims;
  }
}

// By bilinear interpolation; infinite outside the grid.
double value_in_map(const Grid& grid, LatLon point) {
  const GridGeometry& geometry = grid.geometry;
  const Offset offset = offset_between(geometry.centre, point);
  const auto place_on = [&](const GridAxis& axis, Offset unit) {
    return (offset.north_km * unit.north_km + offset.east_km * unit.east_km - axis.first_km) / axis.step_km;
  };
  const double x = place_on(geometry.along, geometry.offset(1, 0));
  const double y = place_on(geometry.across, geometry.offset(0, 1));
  const int width = geometry.along.count;
  if (x < 0 || y < 0 || x >= width - 1 || y >= geometry.across.count - 1)
    return std::numeric_limits<double>::infinity();
  const double* corner = &grid.values[static_cast<int>(y) * width + static_cast<int>(x)];
  const auto on_row = [&](int row) {
    return std::lerp(corner[row * width], corner[row * width + 1], x - std::floor(x));
  };
  return std::lerp(on_row(0), on_row(1), y - std::floor(y));
}

TEST_F(Coverage, AnArcThatOnlyTheGridFollows) {
  const Hypocentre source{kTrueSource.epicentre, 5, 1e9};
  Event exact = exact_event(source, one_sided_sightings(), 0.35);
  exact.origin.hold_depth = true;
  for (int i = 0; i < trials(600); ++i) {
    const Location location = locator.locate(with_noise(exact, [&] { return gaussian(); }));
    const Uncertainty result = describe(location, {}, {}, {});
    const Grid& map = result.grids.at(0).grid;
    count("ellipse", result.ellipse && inside(*result.ellipse, location, source.epicentre));
    count("grid, by chi2", value_in_map(map, source.epicentre) <= ErrorScale{}.chi2_level(2, 0.9));
    count("grid, by integration", value_in_map(map, source.epicentre) <= level_by_integration(map, 0.9));
  }
  expect_ninety_percent("grid, by chi2");
  expect_ninety_percent("grid, by integration");
  EXPECT_LT(share("ellipse"), 0.83);
}

}  // namespace
}  // namespace relocd::test
