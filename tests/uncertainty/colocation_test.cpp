#include <gtest/gtest.h>

#include <random>
#include <set>

#include "core/relocate/simulate.hpp"
#include "core/uncertainty/uncertainty.hpp"
#include "tests/uncertainty/toy_misfits.hpp"

namespace relocd::test {
namespace {

constexpr Hypocentre kCompared{{-17, 179.99}, 100, 1e9};

LatLon beside_solution(double north_km, double east_km) {
  return moved(kCompared.epicentre, {north_km, east_km});
}

std::vector<Colocation> indices_of(const Location& location, std::vector<KnownSite> sites) {
  return describe(location, SiteCatalogue(std::move(sites)), {}, {.when = GridsWhen::never}).colocations;
}

void expect_index(const Location& location, const KnownSite& site, int dims, double distance2,
                  double tolerance = 1e-4) {
  const Colocation result = indices_of(location, {site}).at(0);
  const double expected = ErrorScale{}.index_of_distance(distance2, dims);
  EXPECT_EQ(result.dims, dims) << site.name;
  EXPECT_NEAR(*result.linear_index, expected, tolerance) << site.name;
  EXPECT_NEAR(*result.nonlinear_index, expected, tolerance) << site.name;
}

TEST(Colocation, UsesTheDimensionsThatTheSiteGives) {
  const Location skew = quadratic_solution(kCompared, kSkewCovariance);
  expect_index(skew, {"itself", kCompared.epicentre, 100, 1e9}, 4, 0);
  expect_index(skew, {.name = "depth", .depth_km = 110}, 1, 4);
  expect_index(skew, {.name = "time", .time_s = 1e9 + 1.5}, 1, 2.25);
  expect_index(skew, {"epicentre", beside_solution(3, 4)}, 2, (4 * 9 - 2 * 3 * 12 + 9 * 16) / 27.0);
  expect_index(skew, {.name = "depth and time", .depth_km = 105, .time_s = 1e9}, 2, 25 / 9.0);

  const Location plain = quadratic_solution(kCompared, kPlainCovariance);
  expect_index(plain, {"space", beside_solution(3, 4), 95}, 3, 1 + 4 + 1);
  expect_index(plain, {"all", beside_solution(3, 4), 95, 1e9 + 1}, 4, 7);
  EXPECT_NEAR(*indices_of(plain, {{"edge", beside_solution(3 * std::sqrt(4.60517), 0)}}).at(0).linear_index,
              10, 1e-4);
}

TEST(Colocation, AllowsForTheExtentOfTheSite) {
  const Location plain = quadratic_solution(kCompared, kPlainCovariance);
  expect_index(plain, {.name = "sigma", .epicentre = beside_solution(10, 0), .sigma_km = 4}, 2, 100 / 25.0);
  expect_index(plain, {.name = "disc", .epicentre = beside_solution(0, 14), .radius_km = 10}, 2, 4);
  expect_index(plain, {.name = "around", .epicentre = beside_solution(5, 5), .radius_km = 10}, 2, 0);
  expect_index(plain, {.name = "both", .epicentre = beside_solution(20, 0), .radius_km = 10, .sigma_km = 4},
               2, 4);
  expect_index(plain, {.name = "depth", .depth_km = 126, .depth_sigma_km = 12}, 1, 4);
  expect_index(plain, {.name = "time", .time_s = 1e9 + 2, .time_sigma_s = 1}, 1, 2);
}

TEST(Colocation, FindsTheBestPointOfADiscEvenIfTheCovarianceMisleads) {
  Location location = quadratic_solution(kCompared, kSkewCovariance);
  const KnownSite disc{.name = "disc", .epicentre = beside_solution(0, 12), .radius_km = 8};
  double least = 1e9;
  for (int degrees = 0; degrees < 3600; ++degrees) {
    const double north = 8 * std::cos(degrees * kRadPerDeg / 10);
    const double east = 12 + 8 * std::sin(degrees * kRadPerDeg / 10);
    least = std::min(least, (4 * north * north - 6 * north * east + 9 * east * east) / 27);
  }
  expect_index(location, disc, 2, least, 0.02);
  location.fit.covariance.matrix = kPlainCovariance;
  EXPECT_NEAR(*indices_of(location, {disc}).at(0).nonlinear_index, 100 * std::exp(-least / 2), 0.05);
}

TEST(Colocation, ComparesADepthWithTheFreeDepthSolution) {
  const Hypocentre deep{kCompared.epicentre, 590};
  const Location held = quadratic_solution(deep, kPlainCovariance, 600);
  expect_index(held, {"above", deep.epicentre}, 2, 0);
  expect_index(held, {"surface", deep.epicentre, 0}, 3, 590 * 590 / 25.0);
  expect_index(held, {.name = "held depth", .depth_km = 600}, 1, 4);

  const Location wrongly_held = quadratic_solution({kCompared.epicentre, 5}, kPlainCovariance, 600);
  expect_index(wrongly_held, {"surface", deep.epicentre, 0}, 3, 1);
}

TEST(Colocation, DoesNotHoldAnAirquakeAgainstASiteAtTheSurface) {
  const Location held = quadratic_solution({kCompared.epicentre, -20}, kSkewCovariance, 0);
  expect_index(held, {"surface", held.fit.hypocentre.epicentre, 0}, 3, 0);
  expect_index(held, {.name = "buried", .depth_km = 2}, 1, (22 * 22 - 20 * 20) / 25.0);

  const Location plain = quadratic_solution({kCompared.epicentre, -20}, kPlainCovariance, 0);
  expect_index(plain, {"mountain", beside_solution(6, 0), -2}, 3, 4);
}

TEST(Colocation, DoesNotTrustADepthThatTheLocatorChose) {
  Location location = quadratic_solution(kCompared, kSkewCovariance, 120);
  const KnownSite site{"free-depth epicentre", kCompared.epicentre};
  EXPECT_LT(*indices_of(location, {site}).at(0).nonlinear_index, 50);
  location.depth_kind = DepthKind::held_by_locator;
  EXPECT_EQ(*indices_of(location, {site}).at(0).nonlinear_index, 100);
}

TEST(Colocation, FreesAHeldEpicentre) {
  const auto misfit = std::make_shared<QuadraticMisfit>(kCompared, kPlainCovariance);
  const Location location{
      .fit = misfit->minimise({beside_solution(9, 0), 100, 1e9}, {.held = kEpicentreAxes}), .misfit = misfit};
  expect_index(location, {"near", beside_solution(0, 2)}, 2, 1);
}

TEST(Colocation, KeepsNearSitesAndLikelyOnes) {
  Matrix4 long_north = kPlainCovariance;
  long_north[0][0] = 200 * 200;
  const std::vector<Colocation> kept =
      indices_of(quadratic_solution(kCompared, long_north), {{"near", beside_solution(0, 499)},
                                                             {"far", beside_solution(0, 501)},
                                                             {"far but likely", beside_solution(850, 0)},
                                                             {"too far", beside_solution(870, 0)},
                                                             {.name = "surface", .depth_km = 0},
                                                             {.name = "other day", .time_s = 2e9}});
  std::vector<std::string> names;
  names.reserve(kept.size());
  for (const Colocation& index : kept) names.push_back(index.site);
  EXPECT_EQ(names, (std::vector<std::string>{"near", "far but likely", "surface"}));
}

TEST(SiteCatalogue, FindsWhatASearchOfEverySiteFinds) {
  std::mt19937_64 random(1);
  std::vector<KnownSite> sites;
  sites.reserve(2000);
  for (int i = 0; i < 2000; ++i) {
    sites.push_back(
        {.name = std::to_string(i), .epicentre = random_point(random), .radius_km = i % 50 == 0 ? 300.0 : 0});
  }
  const SiteCatalogue catalogue(sites);
  for (const LatLon centre : {LatLon{90, 0}, {-89, 40}, {0, 180}, {37, -116}}) {
    for (const double km : {500.0, 3000.0, 30000.0}) {
      std::set<std::string> found;
      for (const KnownSite* site : catalogue.within({centre, km})) found.insert(site->name);
      for (const KnownSite& site : sites) {
        const double beyond_km = distance_km(centre, *site.epicentre) - site.radius_km - km;
        if (beyond_km <= 0 || beyond_km > site.radius_km) {
          EXPECT_EQ(found.contains(site.name), beyond_km <= 0);
        }
      }
    }
  }
}

}  // namespace
}  // namespace relocd::test
