#pragma once

#include <optional>

#include "core/earth/geodesy.hpp"

namespace relocd {

/// What is known of an event from other evidence than its picks. Each width holds 90% of its prior, or is a
/// bound if `hard`; a width of 0 is exact.
struct GroundTruth {
  LatLon epicentre;
  std::optional<double> depth_km;
  std::optional<double> time_s;
  double gt_km = 0;
  std::optional<double> gt_depth_km;  ///< Empty: `gt_km`.
  std::optional<double> gt_time_s;    ///< Empty: `gt_km` at 6 km/s.
  double norm = 2;  ///< The order p of the prior ∝ exp(-|distance / σ|ᵖ / p); at least 1.
  bool hard = false;
};

}  // namespace relocd
