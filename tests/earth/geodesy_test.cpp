#include "core/earth/geodesy.hpp"

#include <gtest/gtest.h>

#include <random>

namespace relocd {
namespace {

TEST(Geodesy, GeocentricLatitudeDiffersMostAt45Degrees) {
  EXPECT_NEAR((45 - geocentric_lat_deg(45)) * 60, 11.545, 0.001);
  for (const double lat_deg : {-90.0, 0.0, 90.0}) EXPECT_NEAR(geocentric_lat_deg(lat_deg), lat_deg, 1e-12);
  EXPECT_NEAR(geographic_lat_deg(geocentric_lat_deg(-37.3)), -37.3, 1e-12);
}

TEST(Geodesy, DistanceAndAzimuthAlongTheEquatorAndAMeridian) {
  EXPECT_NEAR(distance_deg(LatLon{0, 179}, LatLon{0, -178}), 3, 1e-12);
  EXPECT_NEAR(azimuth_deg(LatLon{0, 179}, LatLon{0, -178}), 90, 1e-12);
  EXPECT_NEAR(distance_deg(LatLon{45, 10}, LatLon{0, 10}), geocentric_lat_deg(45), 1e-12);
  EXPECT_NEAR(azimuth_deg(LatLon{45, 10}, LatLon{0, 10}), 180, 1e-12);
  EXPECT_NEAR(azimuth_deg(LatLon{0, 0}, LatLon{geographic_lat_deg(45), -90}), 315, 1e-12);
}

TEST(Geodesy, DistanceKeepsItsDigitsAtAMillimetreAndAtTheAntipode) {
  EXPECT_NEAR(distance_km({0, 20}, {0, 20 + 1e-6 / kKmPerDeg}), 1e-6, 1e-11);
  EXPECT_NEAR(distance_deg(LatLon{30, 20}, LatLon{-30, -160}), 180, 1e-12);
}

TEST(Geodesy, OffsetsInvertMovesEverywhere) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int i = 0; i < 500; ++i) {
    const LatLon from{i < 20 ? std::copysign(90, uniform(random)) : 90 * uniform(random),
                      180 * uniform(random)};
    const Offset offset{13000 * std::pow(uniform(random), 5), 13000 * std::pow(uniform(random), 5)};
    const Offset back = offset_between(from, moved(from, offset));
    EXPECT_NEAR(back.north_km, offset.north_km, 1e-7);
    EXPECT_NEAR(back.east_km, offset.east_km, 1e-7);
  }
}

TEST(Geodesy, FramesAreEastNorthUpAlsoAtAPole) {
  for (const LocalFrame& frame :
       {local_frame(LatLon{-12, 77}), local_frame(LatLon{90, 40}), local_frame(Vec3{0, 0, -1})}) {
    EXPECT_NEAR(norm(cross(frame.east, frame.north) - frame.up), 0, 1e-15);
    EXPECT_NEAR(norm(frame.up), 1, 1e-15);
    EXPECT_GE(frame.north.z, 0);
  }
}

TEST(Geodesy, AnglesWrapIntoTheirRanges) {
  EXPECT_EQ(wrap_360(-1e-20), 0);
  EXPECT_EQ(wrap_360(360), 0);
  EXPECT_EQ(wrap_360(-450), 270);
  EXPECT_EQ(wrap_180(350), -10);
}

}  // namespace
}  // namespace relocd
