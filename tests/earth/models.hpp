#pragma once

// Earth models that the tests share, since tables take time to build.

#include <string>
#include <string_view>
#include <vector>

#include "core/earth/predictor.hpp"

namespace relocd::test {

/// Values from `first` to below `end`, each `factor` times the one before plus `step`.
inline std::vector<double> sweep(double first, double end, double step, double factor = 1) {
  std::vector<double> values{first};
  while (values.back() * factor + step < end) values.push_back(values.back() * factor + step);
  return values;
}

inline const EarthModel& ak135() {
  static const EarthModel earth({.water_depth_km = 4});
  return earth;
}

/// Thin slow layers at the top and a low-velocity zone from 6 to 9 km, over ak135's mantle.
inline constexpr std::string_view kBasinLayers = R"(# top vp vs
0.0  2.0  1.1
0.5  3.1  1.7
1.0  4.2  2.4
1.5  5.0  2.9
3.0  5.9  3.4
6.0  5.3  3.0
9.0  6.2  3.6
30.0 7.9  4.5
)";

inline const EarthModel& basin() {
  static const EarthModel earth({.velocity = {"basin.txt", std::string(kBasinLayers)}});
  return earth;
}

inline Arrival arrival_of(const EarthModel& earth, std::string_view phase, double distance_deg,
                          double depth_km) {
  return earth.arrival(earth.find_phase(phase).value(), distance_deg, depth_km);
}

inline Predictions predicted(const Predictor& predictor, LatLon epicentre, double depth_km) {
  Predictions out;
  predictor.predict(local_frame(epicentre), depth_km, Observables::all, out);
  return out;
}

inline LatLon at_distance(LatLon from, double distance_deg, double azimuth_deg) {
  const double km = distance_deg * kKmPerDeg;
  return moved(from, {km * std::cos(azimuth_deg * kRadPerDeg), km * std::sin(azimuth_deg * kRadPerDeg)});
}

}  // namespace relocd::test
