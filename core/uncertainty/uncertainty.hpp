#pragma once

#include <optional>

#include "core/locate/location.hpp"
#include "core/uncertainty/known_site.hpp"
#include "core/uncertainty/options.hpp"

namespace relocd {

/// Semi-axes of an epicentral ellipse, and the major one's azimuth in [0, 180).
struct Ellipse {
  double semi_major_km = 0;
  double semi_minor_km = 0;
  double strike_deg = 0;
};

/// The scaled columns of origerr. Each is empty where its axes are held or unresolved.
struct OriginErrors {
  double confidence = 0;
  std::optional<Ellipse> ellipse;
  std::optional<double> depth_km;
  std::optional<double> time_s;
};

/// Everything that is said about the uncertainty of one Location.
struct Uncertainty {
  OriginErrors errors;
};

/// `location` must not be a failure.
Uncertainty describe(const Location& location, const SiteCatalogue& sites, const UncertaintyOptions& options,
                     const GridOptions& grids);

}  // namespace relocd
