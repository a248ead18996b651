#include "core/locate/misfit.hpp"

#include <gtest/gtest.h>

#include "core/locate/corrections.hpp"
#include "tests/locate/fixtures.hpp"

namespace relocd::test {
namespace {

double chi2_over_time_at(const Misfit& misfit, const Hypocentre& source) {
  const Vec3 up = unit_vector(source.epicentre);
  double chi2 = 0;
  misfit.chi2_over_time({{&up.x, 1}, {&up.y, 1}, {&up.z, 1}, {&source.depth_km, 1}}, {&chi2, 1});
  return chi2;
}

/// Makes every other path late by 2 s and by 0.01 s for each km of depth, with an error that they all share.
class AlternateCorrections final : public Corrections {
  struct OfEvent final : PathCorrections {
    std::size_t paths = 0;

    void add_mean(const LocalFrame& /*epicentre*/, double depth_km, PredictedColumn& time_s) const override {
      for (std::size_t i = 0; i < paths; i += 2) {
        time_s.value[i] += 2 + 0.01 * depth_km;
        time_s.d_depth[i] += 0.01;
      }
    }
    [[nodiscard]] CorrectionErrors errors(const LocalFrame& /*epicentre*/,
                                          double /*depth_km*/) const override {
      CorrectionErrors errors;
      for (std::size_t i = 0; i < paths; i += 2) errors.paths.push_back(i);
      errors.covariance_s2.assign(errors.paths.size() * errors.paths.size(), 0.09);
      errors.generic_share.assign(errors.paths.size(), 0.25);
      return errors;
    }
  };

 public:
  [[nodiscard]] std::unique_ptr<const PathCorrections> for_event(
      const InputOrigin& /*origin*/, std::span<const CorrectedPath> paths) const override {
    auto result = std::make_unique<OfEvent>();
    result->paths = paths.size();
    return result;
  }
};

TEST(Misfit, ManySourcesAtOnceAgreeWithOneAtATime) {
  const Event event = simulated_events(1, {.array_share = 0.2}, 6).front().event;
  const std::vector<Locator> locators{default_locator(), Locator(ak135(), {.norm = 1.3}, {}),
                                      Locator(ak135(), {}, {}, std::make_shared<AlternateCorrections>())};
  for (const Locator& locator : locators) {
    const Location location = locator.locate(event);
    std::vector<Hypocentre> sources;
    std::array<std::vector<double>, 4> arrays;
    for (int i = 0; i < 141; ++i) {
      Hypocentre source = location.fit.hypocentre;
      source.epicentre = toward(source.epicentre, 7.0 * i, 0.3 * i);
      source.depth_km = 1 + i;
      const Vec3 up = unit_vector(source.epicentre);
      for (int k = 0; k < 4; ++k) arrays[k].push_back(std::array{up.x, up.y, up.z, source.depth_km}[k]);
      sources.push_back(source);
    }
    std::vector<double> chi2(sources.size());
    location.misfit->chi2_over_time({arrays[0], arrays[1], arrays[2], arrays[3]}, chi2);
    for (std::size_t i = 0; i < sources.size(); i += 7) {
      EXPECT_NEAR(chi2[i], location.misfit->minimise(sources[i], {.held = {true, true, true, false}}).chi2,
                  2e-3);
    }
  }
}

TEST(Misfit, RisesAsTheCovarianceSays) {
  const Location location =
      default_locator().locate(simulated_events(1, {.array_share = 0.3, .noise = false}, 7).front().event);
  // One standard deviation along any axis, with the others following, costs 1.
  const Matrix4& covariance = location.fit.covariance.matrix;
  for (int axis = 0; axis < 4; ++axis) {
    const double tenth = 0.1 / std::sqrt(covariance[axis][axis]);
    Hypocentre nearby = location.fit.hypocentre;
    nearby.epicentre = moved(nearby.epicentre, {tenth * covariance[axis][0], tenth * covariance[axis][1]});
    nearby.depth_km += tenth * covariance[axis][2];
    nearby.time_s += tenth * covariance[axis][3];
    EXPECT_NEAR(location.misfit->chi2(nearby), 0.01, 1e-3);
  }
}

TEST(Misfit, ALostPredictionIsNoImprovement) {
  const Hypocentre truth{{10, 20}, 5, 0};
  Event event = spiral_event(truth, 8, 30, 120, {"Pg"});
  *event.picks[0].time_s.value += 30;
  event.origin.hold_depth = true;
  const Location location = plain_locator().locate(event);
  ASSERT_FALSE(location.failure);
  Hypocentre in_mantle = location.fit.hypocentre;
  in_mantle.depth_km = 60;
  EXPECT_GT(location.misfit->chi2(in_mantle), location.fit.chi2);
  EXPECT_GT(chi2_over_time_at(*location.misfit, in_mantle), location.fit.chi2);
}

TEST(Misfit, KeepsAHeldTime) {
  const Hypocentre truth{{10, 20}, 50, 1000};
  Event event = spiral_event(truth, 8, 3000, 8000);
  event.origin.time_s = 1001;
  event.origin.hold_time = true;
  // Eight residuals of 1 s against 0.5 s.
  EXPECT_NEAR(chi2_over_time_at(*plain_locator().locate(event).misfit, truth), 32, 0.05);
}

TEST(Misfit, UnderNormOneTheOriginTimeIsTheMedian) {
  const Hypocentre truth{{10, 20}, 50, 1000};
  Event event = spiral_event(truth, 5, 3000, 8000);
  event.origin = {.epicentre = truth.epicentre, .depth_km = 50, .hold_epicentre = true, .hold_depth = true};
  const std::array late_s{-1.0, 0.2, 0.5, 2.0, 9.0};
  for (int i = 0; i < 5; ++i) *event.picks[i].time_s.value += late_s[i];
  ErrorOptions errors = pick_errors_only();
  errors.norm = 1;
  const Fit fit = Locator(ak135(), errors, plain_options()).locate(event).fit;
  const double scale = 0.5 / std::sqrt(2);
  EXPECT_NEAR(fit.hypocentre.time_s, 1000.5, 0.005);
  EXPECT_NEAR(fit.chi2, 2 * (1.5 + 0.3 + 1.5 + 8.5) / scale, 0.01);
  EXPECT_NEAR(fit.covariance.matrix[time_axis][time_axis], scale * scale / 5, 1e-9);
}

TEST(Misfit, UnderNormOneAModelErrorMakesHubersLoss) {
  const Hypocentre truth{{10, 20}, 50, 1000};
  Event event{.origin = {.epicentre = truth.epicentre, .depth_km = 50, .time_s = 1000},
              .picks = {exact_pick(truth, {40, 50}, "P", std::sqrt(2))}};
  const Location location =
      Locator(ak135(), {.model_sigma_s = 2, .norm = 1}, {.hold_epicentre = true, .hold_depth = true})
          .locate(event);
  // The model error takes a residual up to its variance over the pick's scale, 4 s, and the pick the rest.
  EXPECT_NEAR(location.misfit->chi2({truth.epicentre, 50, 999}), 0.25, 2e-3);
  EXPECT_NEAR(location.misfit->chi2({truth.epicentre, 50, 990}), 4 + 2 * 6, 2e-3);
}

TEST(Misfit, SimulatedDataHaveTheStatedErrors) {
  const KnownEvent known = simulated_events(1, {.array_share = 0.2}, 8).front();
  const Location location = default_locator().locate(known.event);
  std::mt19937_64 random(9);
  double sum = 0;
  for (int i = 0; i < 1000; ++i) sum += location.misfit->simulated(known.truth, random)->chi2(known.truth);
  EXPECT_NEAR(sum / 1000, location.fit.observations, 1);
}

TEST(Corrections, TheirMeanFollowsTheSourceAndTheirCovarianceReplacesTheGeneric) {
  const Hypocentre truth{{10, 20}, 150, 1000};
  Event event = spiral_event(truth, 12, 200, 8000, {"P", "S", "P"});
  for (std::size_t i = 0; i < event.picks.size(); i += 2) *event.picks[i].time_s.value += 3.5;
  const Location location =
      Locator(ak135(), {.model_sigma_s = 1}, {}, std::make_shared<AlternateCorrections>()).locate(event);
  EXPECT_LT(miss_km(location, truth), 0.05);
  EXPECT_NEAR(location.fit.hypocentre.depth_km, 150, 0.05);
  EXPECT_NEAR(*location.picks[0].weight, 1 / std::sqrt(0.25 + 0.09 + 0.25), 1e-9);
  EXPECT_NEAR(*location.picks[1].weight, 1 / std::sqrt(0.25 + 1), 1e-9);
}

}  // namespace
}  // namespace relocd::test
