#pragma once

#include <limits>

namespace relocd {

struct UncertaintyOptions {
  double confidence = 0.9;
  /// Weight of the prior on the error scale (Jordan and Sverdrup 1981). Infinity gives coverage regions,
  /// which trust the stated errors; 0 gives confidence regions, which take the scale from the residuals.
  double k = std::numeric_limits<double>::infinity();
  double site_radius_km = 500;  ///< Sites this near get an index however small it is.
};

enum class GridsWhen { always, near_site, never };

struct GridOptions {
  GridsWhen when = GridsWhen::always;
};

}  // namespace relocd
