// Travel times against geometry that owes nothing to the ray tracer.

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "tests/earth/models.hpp"

namespace relocd::test {
namespace {

double chord_km(double radius_a, double radius_b, double distance_deg) {
  const double half_sine = std::sin(distance_deg * kRadPerDeg / 2);
  return std::sqrt((radius_a - radius_b) * (radius_a - radius_b) +
                   4 * radius_a * radius_b * half_sine * half_sine);
}

const EarthModel& uniform_sphere() {
  static const EarthModel earth({.velocity = {"uniform.nd", "0 6 3.5 5\n6371 6 3.5 5\n"}});
  return earth;
}

TEST(UniformSphere, RaysAreChordsFromTenMetresToTheAntipode) {
  for (const double depth_km : {0.0, 0.01, 0.3, 7.0, 100.0, 555.5, 800.0}) {
    for (const double distance_deg : {1e-4, 0.003, 0.1, 1.3, 7.77, 33.3, 91.1, 150.2, 179.4, 180.0}) {
      SCOPED_TRACE(testing::Message() << distance_deg << "° " << depth_km << " km");
      const double r = kEarthRadiusKm - depth_km;
      const double length_km = chord_km(kEarthRadiusKm, r, distance_deg);
      const double angle = distance_deg * kRadPerDeg;
      const Arrival p = arrival_of(uniform_sphere(), "P", distance_deg, depth_km);
      ASSERT_EQ(p.missing, NoPrediction::none);
      EXPECT_NEAR(p.time_s, length_km / 6, 2e-4);
      EXPECT_NEAR(p.slowness_s_deg, kKmPerDeg * r * std::sin(angle) / (6 * length_km), 0.005);
      EXPECT_NEAR(p.dtdz_s_km, (kEarthRadiusKm * std::cos(angle) - r) / (6 * length_km), 1e-4);
      EXPECT_NEAR(arrival_of(uniform_sphere(), "S", distance_deg, depth_km).time_s, length_km / 3.5, 2e-4);
    }
  }
}

TEST(UniformSphere, SurfaceReflectionIsTwoChords) {
  EXPECT_NEAR(arrival_of(uniform_sphere(), "PP", 123.4, 0).time_s,
              2 * chord_km(kEarthRadiusKm, kEarthRadiusKm, 61.7) / 6, 2e-4);
}

TEST(UniformSphere, HasNoCoreOrMohoPhases) {
  for (const char* phase : {"PcP", "PKPdf", "SKSac", "PmP", "Pn", "Pb"}) {
    EXPECT_EQ(arrival_of(uniform_sphere(), phase, 50, 10).missing, NoPrediction::not_in_model) << phase;
  }
}

// With uniform density every level surface has the same flattening, so the true ends of the ray are known.
TEST(UniformSphere, CorrectedTimesAreChordsOfTheEllipsoid) {
  const auto position_km = [](LatLon point, double depth_km) {
    const Vec3 up = unit_vector(point);
    return (kEarthRadiusKm - depth_km) * (1 - kFlattening * (up.z * up.z - 1.0 / 3)) * up;
  };
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  for (int i = 0; i < 200; ++i) {
    const LatLon source{180 * uniform(random) - 90, 360 * uniform(random)};
    const double depth_km = 700 * uniform(random);
    const RayPath path{*uniform_sphere().find_phase("P"),
                       at_distance(source, 180 * uniform(random), 360 * uniform(random))};
    // The corrections reach 5 s, and are of first order in the flattening.
    EXPECT_NEAR(predicted(Predictor(uniform_sphere(), {&path, 1}), source, depth_km).time_s.value[0],
                norm(position_km(source, depth_km) - position_km(path.station, 0)) / 6, 0.012);
  }
}

TEST(UniformSphere, NearbyStationsAreExactAtAnyElevationAndSourceHeight) {
  const EarthModel earth({.velocity = {"uniform.nd", "0 6 3.5 5\n6371 6 3.5 5\n"}, .ellipticity = false});
  for (const double elevation_km : {-1.5, -0.2, 0.0, 0.4, 3.0}) {
    for (const double depth_km : {-2.5, -0.1, 0.0, 0.25, 4.0}) {
      for (const double distance_km : {0.2, 1.0, 12.0}) {
        const RayPath path{*earth.find_phase("P"), moved(LatLon{10, 20}, {distance_km, 0}), elevation_km};
        EXPECT_NEAR(
            predicted(Predictor(earth, {&path, 1}), {10, 20}, depth_km).time_s.value[0],
            chord_km(kEarthRadiusKm + elevation_km, kEarthRadiusKm - depth_km, distance_km / kKmPerDeg) / 6,
            1e-3)
            << elevation_km << " " << depth_km << " " << distance_km;
      }
    }
  }
}

// Layers of constant velocity, in which rays are straight. `p` is in seconds a radian.
struct StraightLayers {
  std::vector<double> tops_km;
  std::vector<double> km_s;

  struct Travelled {
    double angle = 0;
    double time_s = 0;
  };

  // From the surface to a depth, or to where the ray turns if that is sooner.
  [[nodiscard]] Travelled down_to(double depth_km, double p) const {
    Travelled sum;
    for (std::size_t i = 0; i < km_s.size() && tops_km[i] < depth_km; ++i) {
      const double nearest = p * km_s[i];
      const double top = std::max(kEarthRadiusKm - tops_km[i], nearest);
      const double bottom = std::max(kEarthRadiusKm - std::min(tops_km[i + 1], depth_km), nearest);
      sum.angle += std::acos(nearest / top) - std::acos(nearest / bottom);
      sum.time_s +=
          (std::sqrt(top * top - nearest * nearest) - std::sqrt(bottom * bottom - nearest * nearest)) /
          km_s[i];
    }
    return sum;
  }

  // The time of the ray with p between two values that reaches the angle, or infinity.
  [[nodiscard]] static double solve(const auto& ray, double p_near, double p_far, double angle) {
    if (angle < ray(p_near).angle || angle > ray(p_far).angle) return INFINITY;
    for (int i = 0; i < 50; ++i) {
      const double p = (p_near + p_far) / 2;
      (ray(p).angle < angle ? p_near : p_far) = p;
    }
    return ray(p_near).time_s + p_near * (angle - ray(p_near).angle);
  }

  [[nodiscard]] double first_arrival_s(double distance_km, double depth_km) const {
    const double angle = distance_km / kEarthRadiusKm;
    double limit = INFINITY;
    double earliest = INFINITY;
    for (std::size_t i = 0; i < km_s.size(); ++i) {
      const double at_bottom = (kEarthRadiusKm - tops_km[i + 1]) / km_s[i];
      limit = std::min(limit, (kEarthRadiusKm - std::clamp(depth_km, tops_km[i], tops_km[i + 1])) / km_s[i]);
      if (tops_km[i] < depth_km && depth_km <= tops_km[i + 1]) {
        earliest = solve([&](double p) { return down_to(depth_km, p); }, 0, limit, angle);
      }
      const auto turning = [&](double p) {
        const Travelled whole = down_to(tops_km[i + 1], p);
        const Travelled skipped = down_to(depth_km, p);
        return Travelled{2 * whole.angle - skipped.angle, 2 * whole.time_s - skipped.time_s};
      };
      if (at_bottom < limit) earliest = std::min(earliest, solve(turning, limit, at_bottom, angle));
      limit = std::min(limit, at_bottom);
    }
    return earliest;
  }
};

TEST(LayerOverHalfSpace, BranchesAreTheDirectHeadAndReflectedWaves) {
  const EarthModel earth({.velocity = {"two.txt", "0 6 3.5\n30 8 4.6\n"}});
  const double distance_deg = 120 / kKmPerDeg;
  EXPECT_NEAR(arrival_of(earth, "Pg", distance_deg, 10).time_s, chord_km(6371, 6361, distance_deg) / 6, 1e-4);
  EXPECT_NEAR(arrival_of(earth, "PmP", distance_deg, 0).time_s,
              2 * chord_km(6371, 6341, distance_deg / 2) / 6, 1e-4);
  // The flat-Earth head wave, which curvature hastens by a part in 300.
  const double flat_s = 120.0 / 8 + (2 * 30 - 10) * std::sqrt(1.0 / 36 - 1.0 / 64);
  EXPECT_NEAR(arrival_of(earth, "Pn", distance_deg, 10).time_s, flat_s, 0.07);
  EXPECT_EQ(arrival_of(earth, "Pn", 50 / kKmPerDeg, 10).missing, NoPrediction::before_branch);

  const StraightLayers layers{{0, 30, 80}, {6, 8}};
  for (const double depth_km : {0.0, 10.0, 29.9, 30.0, 30.1, 45.0}) {
    for (const double distance_km : test::sweep(0.3, 600, 0, 1.09)) {
      EXPECT_NEAR(arrival_of(earth, "P", distance_km / kKmPerDeg, depth_km).time_s,
                  layers.first_arrival_s(distance_km, depth_km), 0.002)
          << distance_km << " km from " << depth_km;
    }
  }
}

TEST(ThinLayers, FirstArrivalsHoldFromOneHundredMetresAndOnEveryInterface) {
  const StraightLayers layers{{0, 0.5, 1, 1.5, 3, 6, 9, 30, 80}, {2, 3.1, 4.2, 5, 5.9, 5.3, 6.2, 7.9}};
  std::vector<double> depths_km{0, 0.5, 0.501, 1, 1.5, 3, 6, 6.001, 9, 9.001, 30};
  for (const double depth_km : test::sweep(0.02, 40, 0, 1.21)) depths_km.push_back(depth_km);
  double worst_s = 0;
  for (const double depth_km : depths_km) {
    for (const double distance_km : test::sweep(0.1, 300, 0, 1.07)) {
      const Arrival p = arrival_of(basin(), "P", distance_km / kKmPerDeg, depth_km);
      ASSERT_EQ(p.missing, NoPrediction::none) << distance_km << " km from " << depth_km;
      worst_s = std::max(worst_s, std::abs(p.time_s - layers.first_arrival_s(distance_km, depth_km)));
    }
  }
  RecordProperty("worst_s", std::to_string(worst_s));
  EXPECT_LT(worst_s, 0.002);
}

TEST(LowVelocityZone, CastsAShadow) {
  // The lid's last ray comes up at 2 acos(6361 / 6371) = 6.4°, and nothing beneath is as fast for 600 km.
  const EarthModel earth({.velocity = {"lid.nd", "0 8 4.5 3\n10 8 4.5 3\n10 6 3.4 3\n6371 6 3.4 3\n"}});
  EXPECT_EQ(arrival_of(earth, "P", 6.3, 0).missing, NoPrediction::none);
  EXPECT_EQ(arrival_of(earth, "P", 6.5, 0).missing, NoPrediction::shadow_zone);
  EXPECT_EQ(arrival_of(earth, "P", 120, 0).missing, NoPrediction::none);
}

// In the plane of the equator the ellipsoid is a sphere whose radii are longer by ε / 3. Each further degree
// of diffraction is longer in that ratio, with ε that of the core, about 1 / 392.
TEST(Diffraction, ArcIsFlattenedOnlyOnRequest) {
  const auto growth_s = [](const EarthModel& earth) {
    const PhaseId phase = *earth.find_phase("Pdif");
    return earth.ellipticity_s(phase, 150, 0, 0, 90) - earth.ellipticity_s(phase, 110, 0, 0, 90);
  };
  const double arc_s = 40 * arrival_of(ak135(), "Pdif", 130, 0).slowness_s_deg;
  EXPECT_NEAR(growth_s(EarthModel({.diffraction_ellipticity = true})), arc_s / 392 / 3, 0.003);
  EXPECT_NEAR(growth_s(ak135()), 0, 0.001);
}

TEST(GroupVelocity, IsDistanceOverSpeedAtAnyDepth) {
  const EarthModel earth({.group_velocity_km_s = {{"Lg", 3.3}}});
  for (const double depth_km : {-3.0, 0.0, 33.0}) {
    EXPECT_NEAR(arrival_of(earth, "Lg", 7.3, depth_km).time_s, 7.3 * kKmPerDeg / 3.3, 1e-9);
    EXPECT_NEAR(arrival_of(earth, "I", 0.001, depth_km).time_s, 0.001 * kKmPerDeg / 0.3, 1e-9);
    EXPECT_EQ(arrival_of(earth, "T", 100, depth_km).dtdz_s_km, 0);
  }
  EXPECT_THROW(EarthModel({.group_velocity_km_s = {{"Lg", 0}}}), std::invalid_argument);
}

TEST(WaterReflection, FollowsPpByTheOceansDelay) {
  const Arrival plain = arrival_of(ak135(), "pP", 60, 30);
  const double p = plain.slowness_s_deg / kKmPerDeg;
  const double delay_s = 2 * 4 * (std::sqrt(1 / (1.5 * 1.5) - p * p) - std::sqrt(1 / (5.8 * 5.8) - p * p));
  EXPECT_NEAR(arrival_of(ak135(), "pwP", 60, 30).time_s - plain.time_s, delay_s, 0.002);
  EXPECT_EQ(arrival_of(basin(), "pwP", 60, 30).missing, NoPrediction::not_in_model);
}

}  // namespace
}  // namespace relocd::test
