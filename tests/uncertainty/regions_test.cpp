#include <gtest/gtest.h>

#include "core/uncertainty/uncertainty.hpp"
#include "tests/uncertainty/toy_misfits.hpp"

namespace relocd::test {
namespace {

constexpr Hypocentre kRegionCentre{{41, 129}, 100, 1e9};

// Quantiles of χ² at 90%, as in any table.
constexpr double kChi2In1 = 2.705543;
constexpr double kChi2In2 = 4.605170;
constexpr double kChi2In3 = 6.251389;
constexpr double kChi2In4 = 7.779440;

Uncertainty regions_of(const Location& location, const UncertaintyOptions& options = {}) {
  return describe(location, {}, options, {.when = GridsWhen::never});
}

TEST(ErrorScale, MatchesTablesOfChi2AndF) {
  const std::array expected{kChi2In1, kChi2In2, kChi2In3, kChi2In4};
  for (int dims = 1; dims <= 4; ++dims) EXPECT_NEAR(ErrorScale{}.kappa2(dims, 0.9), expected[dims - 1], 1e-5);

  const Fit fit{.chi2 = 20, .observations = 14, .free_parameters = 4};
  EXPECT_NEAR(error_scale(fit, 0)->kappa2(2, 0.95), 2.0 * 2 * 4.1028, 1e-3);   // F(2, 10)
  EXPECT_NEAR(error_scale(fit, 10)->kappa2(3, 0.95), 1.5 * 3 * 3.0984, 1e-3);  // F(3, 20)
  EXPECT_NEAR(error_scale(fit, 10)->index_of_distance(1.5 * 3 * 3.0984, 3), 5, 1e-3);
}

TEST(ErrorScale, IsUnknownWithoutPriorOrSpareObservations) {
  const Fit exact{.chi2 = 0, .observations = 4, .free_parameters = 4};
  EXPECT_FALSE(error_scale(exact, 0));
  EXPECT_DOUBLE_EQ(error_scale(exact, 8)->variance_factor, 1);

  const Location location =
      solution_of(std::make_shared<QuadraticMisfit>(kRegionCentre, kSkewCovariance, 0, 4), kRegionCentre);
  const Uncertainty result =
      describe(location, SiteCatalogue({{"here", kRegionCentre.epicentre}}), {.k = 0}, {});
  EXPECT_FALSE(result.errors.ellipse || result.errors.depth_km || result.in_space ||
               result.depth.interval_km);
  EXPECT_FALSE(result.colocations.at(0).linear_index || result.colocations.at(0).nonlinear_index);
  EXPECT_EQ(result.grids.size(), 3);
}

TEST(Ellipse, HasNorthOnXAndStrikeClockwise) {
  EXPECT_DOUBLE_EQ(ellipse_of(9, 4, 0, 1).strike_deg, 0);
  EXPECT_DOUBLE_EQ(ellipse_of(4, 9, 0, 1).strike_deg, 90);
  const Ellipse leaning = ellipse_of(5, 5, -4, 4);
  EXPECT_DOUBLE_EQ(leaning.strike_deg, 135);
  EXPECT_DOUBLE_EQ(leaning.semi_major_km, 6);
  EXPECT_DOUBLE_EQ(leaning.semi_minor_km, 2);
}

TEST(Ellipsoid, GivesTrendAndPlungeOfTheLowerEnd) {
  // Variance 1 every way, and 99 more along the axis that plunges 30° toward 240°.
  const Vector4 axis{-std::sqrt(3.0) / 4, -0.75, 0.5, 0};
  Covariance covariance;
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) covariance.matrix[i][j] = (i == j) + 99 * axis[i] * axis[j];
  }
  const Ellipsoid ellipsoid = *ellipsoid_of(covariance, 3, 4);
  EXPECT_NEAR(ellipsoid.semi_axes[0], 20, 1e-9);
  EXPECT_NEAR(ellipsoid.semi_axes[2], 2, 1e-9);
  EXPECT_NEAR(ellipsoid.trend_deg(0), 240, 1e-9);
  EXPECT_NEAR(ellipsoid.plunge_deg(0), 30, 1e-9);
}

TEST(Describe, ProjectsAndNeverSlices) {
  const Uncertainty result = regions_of(quadratic_solution(kRegionCentre, kSkewCovariance));
  EXPECT_NEAR(*result.errors.depth_km, std::sqrt(25 * kChi2In1), 1e-5);
  EXPECT_NEAR(*result.errors.time_s, std::sqrt(kChi2In1), 1e-5);
  const Ellipse& ellipse = *result.errors.ellipse;
  EXPECT_NEAR(ellipse.semi_major_km * ellipse.semi_minor_km, kChi2In2 * std::sqrt(9 * 4 - 3 * 3), 1e-4);
  EXPECT_NEAR(dot(result.in_space->semi_axes, result.in_space->semi_axes), kChi2In3 * (9 + 4 + 25), 1e-3);
  EXPECT_NEAR(dot(result.in_space_and_time->semi_axes, result.in_space_and_time->semi_axes), kChi2In4 * 39,
              1e-3);
}

TEST(Describe, FindsALinearProblemLinear) {
  const Uncertainty result = regions_of(quadratic_solution(kRegionCentre, kSkewCovariance));
  EXPECT_NEAR(*result.nonlinearity, 0, 1e-6);
  EXPECT_NEAR(result.depth.interval_km->low, 100 - *result.errors.depth_km, 1e-4);
  EXPECT_NEAR(result.depth.interval_km->high, 100 + *result.errors.depth_km, 1e-4);
  EXPECT_FALSE(result.depth.held);
}

TEST(Describe, LeavesOutUnresolvedAxes) {
  Location location = quadratic_solution(kRegionCentre, kPlainCovariance);
  location.fit.covariance.unresolved[depth_axis] = true;
  const Uncertainty result = regions_of(location);
  EXPECT_TRUE(result.errors.ellipse);
  EXPECT_FALSE(result.errors.depth_km || result.in_space || result.in_space_and_time);
  EXPECT_TRUE(*result.depth.linear_reaches_surface);
  EXPECT_NEAR(result.depth.interval_km->high, 100 + std::sqrt(25 * kChi2In1), 0.01);
}

TEST(Describe, ReachesTheSurfaceWhenTheRegionInSpaceDoes) {
  const double edge_km = std::sqrt(25 * kChi2In3);
  for (const double margin_km : {-0.01, 0.01}) {
    const DepthAnalysis depth =
        regions_of(quadratic_solution({{0, 0}, edge_km + margin_km}, kSkewCovariance)).depth;
    EXPECT_EQ(*depth.linear_reaches_surface, margin_km < 0);
    EXPECT_EQ(*depth.nonlinear_reaches_surface, margin_km < 0);
  }
  const DepthAnalysis shallow = regions_of(quadratic_solution({{0, 0}, 5}, kSkewCovariance)).depth;
  EXPECT_EQ(shallow.interval_km->low, 0);
  EXPECT_NEAR(*shallow.surface_index, 31.731, 1e-3);  // One standard deviation.
}

TEST(HeldDepth, ModifiedEllipseShrinksAndThenVanishes) {
  for (const double sigmas : {0.0, 1.0, 2.4}) {
    const Uncertainty result =
        regions_of(quadratic_solution(kRegionCentre, kPlainCovariance, 100 + 5 * sigmas));
    const HeldDepth& held = *result.depth.held;
    EXPECT_NEAR(held.unconstrained.depth_km, 100, 1e-6);
    EXPECT_NEAR(held.modified_ellipse->semi_major_km, 3 * std::sqrt(kChi2In3 - sigmas * sigmas), 1e-4);
    EXPECT_NEAR(result.errors.ellipse->semi_major_km, 3 * std::sqrt(kChi2In2), 1e-5);
    EXPECT_FALSE(held.rejected || held.airquake || result.errors.depth_km || result.in_space);
  }
  const Location rejected = quadratic_solution(kRegionCentre, kPlainCovariance, 113);
  const Uncertainty result = regions_of(rejected, {.held_depth_ellipse = HeldDepthEllipse::modified});
  EXPECT_TRUE(result.depth.held->rejected);
  EXPECT_FALSE(result.depth.held->modified_ellipse || result.errors.ellipse);
  EXPECT_TRUE(result.ellipse);
}

TEST(HeldDepth, SurfaceStandsInForAnAirquake) {
  const Hypocentre airquake{{41, 129}, -20};
  const UncertaintyOptions modified{.held_depth_ellipse = HeldDepthEllipse::modified};
  const Uncertainty at_surface = regions_of(quadratic_solution(airquake, kPlainCovariance, 0), modified);
  EXPECT_TRUE(at_surface.depth.held->airquake);
  EXPECT_NEAR(at_surface.depth.held->unconstrained.depth_km, -20, 1e-6);
  EXPECT_NEAR(at_surface.errors.ellipse->semi_major_km, 3 * std::sqrt(kChi2In3), 1e-5);
  EXPECT_NEAR(at_surface.depth.interval_km->high, std::sqrt(400 + 25 * kChi2In1) - 20, 0.01);

  const Uncertainty below = regions_of(quadratic_solution(airquake, kPlainCovariance, 2), modified);
  EXPECT_NEAR(below.errors.ellipse->semi_major_km, 3 * std::sqrt(kChi2In3 - (22 * 22 - 20 * 20) / 25.0),
              1e-4);
}

}  // namespace
}  // namespace relocd::test
