#pragma once

// Positions on the Earth. Latitudes are geographic (WGS84) unless a name says otherwise. Distances, azimuths
// and offsets are those of a sphere of radius kEarthRadiusKm on which points lie at their geocentric
// latitudes.

#include <cmath>
#include <numbers>

namespace relocd {

inline constexpr double kEarthRadiusKm = 6371.0;
inline constexpr double kFlattening = 1 / 298.257223563;
inline constexpr double kRadPerDeg = std::numbers::pi / 180;
inline constexpr double kDegPerRad = 180 / std::numbers::pi;
inline constexpr double kKmPerDeg = kEarthRadiusKm * kRadPerDeg;

struct LatLon {
  double lat_deg = 0;
  double lon_deg = 0;
};

/// A displacement along the surface: azimuthal equidistant coordinates about its starting point.
struct Offset {
  double north_km = 0;
  double east_km = 0;
};

/// Earth-centred: x toward 0° N 0° E, y toward 90° E, z toward the north pole.
struct Vec3 {
  double x = 0;
  double y = 0;
  double z = 0;
};

constexpr Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
constexpr Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
constexpr Vec3 operator*(double k, Vec3 a) { return {k * a.x, k * a.y, k * a.z}; }
constexpr double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
constexpr Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double norm(Vec3 a) { return std::sqrt(dot(a, a)); }

/// A point of the unit sphere with its horizontal directions. At a pole, north and east are their limits
/// along the meridian of the given longitude, or of 0° for a bare vector.
struct LocalFrame {
  Vec3 up;
  Vec3 north;
  Vec3 east;
};

double geocentric_lat_deg(double geographic_deg);
double geographic_lat_deg(double geocentric_deg);

Vec3 unit_vector(LatLon point);
/// Longitude in [-180, 180].
LatLon lat_lon(Vec3 direction);
LocalFrame local_frame(LatLon point);
LocalFrame local_frame(Vec3 up);

/// Accurate at every distance, from millimetres to the antipode.
inline double distance_deg(Vec3 a, Vec3 b) { return kDegPerRad * std::atan2(norm(cross(a, b)), dot(a, b)); }
double distance_deg(LatLon a, LatLon b);
double distance_km(LatLon a, LatLon b);

/// Clockwise from north, in [0, 360).
double azimuth_deg(const LocalFrame& from, Vec3 to);
double azimuth_deg(LatLon from, LatLon to);

/// The point reached along a great circle. The inverse of offset_between.
Vec3 moved(const LocalFrame& from, Offset offset);
LatLon moved(LatLon from, Offset offset);
Offset offset_between(const LocalFrame& from, Vec3 to);
Offset offset_between(LatLon from, LatLon to);

/// The same angle in [-180, 180].
inline double wrap_180(double angle_deg) { return std::remainder(angle_deg, 360.0); }
/// The same angle in [0, 360).
double wrap_360(double angle_deg);

}  // namespace relocd
