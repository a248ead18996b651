#include <gtest/gtest.h>

#include <algorithm>

#include "core/uncertainty/contour.hpp"
#include "core/uncertainty/likelihood.hpp"
#include "core/uncertainty/uncertainty.hpp"
#include "tests/uncertainty/toy_misfits.hpp"

namespace relocd::test {
namespace {

constexpr Hypocentre kGridded{{60, -179.99}, 100, 0};
constexpr double kChi2At99In3 = 11.3449;

GridFunction of_offset(const std::function<double(Offset)>& function) {
  return [function](const SourceArrays& sources, std::span<double> values) {
    const LocalFrame frame = local_frame(kGridded.epicentre);
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = function(offset_between(frame, {sources.x[i], sources.y[i], sources.z[i]}));
    }
  };
}

GridPlan map_plan(double half_width_km, double level) {
  const Interval guess{-half_width_km, half_width_km};
  return {.centre = kGridded.epicentre, .along_km = guess, .across_km = guess, .level = level};
}

double round_bowl(Offset at) { return at.north_km * at.north_km + at.east_km * at.east_km; }

bool has_one_closed_contour(const Grid& grid, double level) {
  const std::vector<ContourLine> lines = contour_lines(grid, level);
  return lines.size() == 1 && lines[0].front() == lines[0].back();
}

ResidualGrid grid_on_request(const Location& location, Plane plane, const UncertaintyOptions& options = {}) {
  return requested_grid(location, analyse_depth(location, options), options, {}, {plane});
}

TEST(Grid, PutsNodesWhereItsGeometrySays) {
  for (const double step_km : {0.001, 100.0, 2000.0}) {
    const GridGeometry geometry{kGridded.epicentre, 30, {-step_km, step_km, 5}, {0, step_km, 2}};
    const Grid north = sample_grid(geometry, of_offset([](Offset at) { return at.north_km; }));
    EXPECT_NEAR(north.values[4], 3 * step_km * std::sqrt(0.75), 1e-8);
    EXPECT_NEAR(north.values[6], -0.5 * step_km, 1e-8);
  }
}

TEST(Grid, FitsTheRegionFromAnyGuess) {
  for (const double guess_km : {1e-3, 1.0, 4.0, 100.0, 4000.0}) {
    const Grid grid = fit_grid(map_plan(guess_km, 9), of_offset(round_bowl));
    EXPECT_TRUE(grid.met.closed() && has_one_closed_contour(grid, 9)) << guess_km;
    EXPECT_LT(grid.geometry.along.step_km, 6.0 / 7) << guess_km;
    EXPECT_NEAR(std::ranges::min(grid.values), 0, 1e-9) << guess_km;
  }
}

TEST(Grid, FollowsAValleyThatPassesBetweenNodes) {
  const auto valley = [](Offset at) {
    return std::pow((at.east_km - 0.53 * at.north_km) / 0.002, 2) + std::pow(at.north_km / 10, 2);
  };
  const Grid grid = fit_grid(map_plan(1, 9), of_offset(valley));
  EXPECT_GT(grid.geometry.along.last_km(), 30);
}

TEST(Grid, DoesNotTakeACliffForAValley) {
  const auto cut_bowl = [](Offset at) { return round_bowl(at) + (at.east_km > 0.1 ? 1e6 : 0); };
  const Grid grid = fit_grid(map_plan(4, 9), of_offset(cut_bowl));
  EXPECT_TRUE(grid.met.closed());
  EXPECT_NEAR(grid.geometry.along.last_km(), 4, 1e-9);
}

TEST(Grid, SaysWhichLimitItMet) {
  GridPlan plan = map_plan(4, 9);
  plan.max_half_width_km = 50;
  const Grid trough = fit_grid(plan, of_offset([](Offset at) { return at.east_km * at.east_km; }));
  EXPECT_TRUE(trough.met.width && !trough.met.surface);
  EXPECT_NEAR(trough.geometry.along.last_km(), 50, 1e-9);

  const std::vector<ResidualGrid> shallow =
      describe(quadratic_solution({{0, 0}, 7}, kPlainCovariance), {}, {}, {}).grids;
  EXPECT_TRUE(shallow[0].grid.met.closed());
  EXPECT_TRUE(shallow[1].grid.met.surface && !shallow[1].grid.met.bottom && !shallow[1].grid.met.width);
  EXPECT_EQ(shallow[1].grid.geometry.depth.first_km, 0);
  EXPECT_NEAR(std::ranges::min(shallow[1].grid.values), 0, 1e-9);
  EXPECT_TRUE(
      describe(quadratic_solution({{0, 0}, 695}, kPlainCovariance), {}, {}, {}).grids[2].grid.met.bottom);
}

TEST(DefaultGrids, CloseTheirContoursAtTheFirstTry) {
  for (const std::optional<double> held_km : {std::optional<double>(), {104}, {130}}) {
    const auto misfit = std::make_shared<QuadraticMisfit>(kGridded, kSkewCovariance, 17);
    const Location location = solution_of(misfit, kGridded, held_km);
    const std::vector<ResidualGrid> grids = default_grids(location, analyse_depth(location, {}), {}, {});
    EXPECT_EQ(misfit->nodes_evaluated, 3 * 33 * 33);
    for (const ResidualGrid& plane : grids)
      EXPECT_TRUE(has_one_closed_contour(plane.grid, kChi2At99In3)) << plane.plane;
    EXPECT_NEAR(grids[2].grid.geometry.azimuth_deg, ellipse_of(location.fit.covariance, 1)->strike_deg + 90,
                1e-9);
    EXPECT_NEAR(grids[1].floor, -std::pow((held_km.value_or(100) - 100) / 5, 2), 1e-6);
  }
}

TEST(DefaultGrids, AreMadeWhenTheModelSays) {
  const Location location = quadratic_solution(kGridded, kSkewCovariance);
  const SiteCatalogue elsewhere({{"far", LatLon{0, 0}}, {.name = "surface", .depth_km = 0}});
  const SiteCatalogue near({{"near", LatLon{61, 179}}});
  EXPECT_TRUE(describe(location, elsewhere, {}, {.when = GridsWhen::near_site}).grids.empty());
  EXPECT_EQ(describe(location, near, {}, {.when = GridsWhen::near_site}).grids.size(), 3);
  EXPECT_TRUE(describe(location, near, {}, {.when = GridsWhen::never}).grids.empty());
}

TEST(RequestedGrids, MinimiseOverWhatTheyLeaveOut) {
  const Location location = quadratic_solution(kGridded, kSkewCovariance);
  const Ellipse ellipse = *ellipse_of(location.fit.covariance, 4.60517);

  const ResidualGrid map = grid_on_request(location, Plane::epicentre);
  const std::vector<ContourLine> lines = contour_lines(map.grid, 4.60517);
  for (const PlanePoint point : lines.at(0)) {
    EXPECT_NEAR(std::hypot(point.x / ellipse.semi_major_km, point.y / ellipse.semi_minor_km), 1, 2e-3);
  }
  EXPECT_NEAR(map.finite_difference_ellipse->semi_major_km, ellipse.semi_major_km, 1e-3);
  EXPECT_NEAR(map.finite_difference_ellipse->strike_deg, ellipse.strike_deg, 1e-2);

  const Grid profile = grid_on_request(location, Plane::depth).grid;
  EXPECT_EQ(profile.geometry.depth.first_km, 0);
  for (int i = 0; i < profile.geometry.depth.count; ++i) {
    EXPECT_NEAR(profile.values[i], std::pow((profile.geometry.depth.at(i) - 100) / 5, 2), 1e-6);
  }
}

TEST(Likelihood, IntegrationAgreesWithChi2AndFOnAGaussian) {
  const Location location = quadratic_solution(kGridded, kSkewCovariance, std::nullopt, 30);
  for (const double k : {std::numeric_limits<double>::infinity(), 0.0}) {
    for (const Plane plane : {Plane::depth, Plane::epicentre, Plane::volume}) {
      const ResidualGrid grid = grid_on_request(location, plane, {.k = k});
      const double expected = grid.scale->chi2_level(grid.dims, 0.9);
      EXPECT_NEAR(level_by_integration(grid.grid, 0.9, *grid.scale), expected, 0.03 * expected)
          << grid.plane << k;
    }
  }
}

TEST(Likelihood, IntegrationFollowsALikelihoodThatIsNotGaussian) {
  // Under exp(-r) in the plane, 90% lies within r = 3.8897, the root of (1 + r) exp(-r) = 0.1.
  GridPlan plan = map_plan(12, 24);
  plan.nodes = 129;
  const Grid cone = fit_grid(plan, of_offset([](Offset at) { return 2 * std::sqrt(round_bowl(at)); }));
  EXPECT_NEAR(level_by_integration(cone, 0.9), 2 * 3.8897, 0.05);
}

TEST(Likelihood, DifferencesGiveAnEllipseWhereThereIsNoHessian) {
  const auto cone = [](Offset at) {
    return std::hypot((at.north_km + at.east_km) / 3, at.north_km - at.east_km) / std::sqrt(2.0);
  };
  const Ellipse ellipse = *finite_difference_ellipse(cone, {1, 1, 0}, 2);
  EXPECT_NEAR(ellipse.semi_major_km, 6, 0.15);
  EXPECT_NEAR(ellipse.semi_minor_km, 2, 0.05);
  EXPECT_NEAR(ellipse.strike_deg, 45, 0.5);
  EXPECT_FALSE(finite_difference_ellipse([](Offset at) { return -round_bowl(at); }, {1, 1, 0}, 2));
}

TEST(Contours, RunAnticlockwiseRoundLowsAndEndAtTheBorder) {
  const GridGeometry geometry{kGridded.epicentre, 0, {-5, 0.25, 41}, {-5, 0.25, 41}};
  const Grid ring =
      sample_grid(geometry, of_offset([](Offset at) { return std::abs(std::sqrt(round_bowl(at)) - 3); }));
  std::vector<double> areas;
  for (const ContourLine& line : contour_lines(ring, 1.01)) {
    double area = 0;
    for (std::size_t i = 1; i < line.size(); ++i)
      area += (line[i - 1].x * line[i].y - line[i].x * line[i - 1].y) / 2;
    areas.push_back(area / std::numbers::pi);
  }
  std::ranges::sort(areas);
  ASSERT_EQ(areas.size(), 2);
  EXPECT_NEAR(areas[0], -1.99 * 1.99, 0.05);
  EXPECT_NEAR(areas[1], 4.01 * 4.01, 0.05);
  EXPECT_EQ(contour_lines(sample_grid(geometry, of_offset(round_bowl)), 36).size(), 4);
}

}  // namespace
}  // namespace relocd::test
