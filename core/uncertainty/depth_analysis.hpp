#pragma once

// What the data say of depth, whether or not the solution holds it.

#include <optional>

#include "core/locate/location.hpp"
#include "core/uncertainty/depth_profile.hpp"
#include "core/uncertainty/ellipsoid.hpp"
#include "core/uncertainty/error_scale.hpp"
#include "core/uncertainty/options.hpp"

namespace relocd {

/// A best fit as the centre of regions and of comparisons with sites.
struct Reference {
  Hypocentre centre;
  Covariance covariance;
  double chi2 = 0;
  /// Half of ∂χ²/∂depth at the centre, per km. It is zero unless the upper depth limit stopped the descent.
  double depth_slope = 0;
  std::optional<ErrorScale> scale;
};

Reference reference_of(const Fit& fit, double k);

/// What freeing the depth of a held-depth solution gives.
struct HeldDepth {
  Hypocentre unconstrained;  ///< The minimum of χ², perhaps above the surface.
  double unconstrained_chi2 = 0;
  bool airquake = false;  ///< It is above the surface, so the solution held there stands in for it.

  bool rejected =
      false;  ///< The held depth lies outside the free-depth region: the modified ellipse is empty.
  std::optional<Ellipse> modified_ellipse;
};

struct DepthAnalysis {
  Reference free;  ///< The best fit at any allowed depth. For a free-depth solution, that solution.
  std::optional<HeldDepth> held;

  /// The rest is empty where `free` has no scale.
  std::optional<Interval> interval_km;  ///< Non-linear, in one dimension.
  std::optional<double> surface_index;  ///< The non-linear co-location index of depth 0.
  /// Whether the region in space, of three dimensions unless the epicentre is held, reaches depth 0.
  std::optional<bool> linear_reaches_surface;
  std::optional<bool> nonlinear_reaches_surface;
};

DepthAnalysis analyse_depth(const Location& location, const UncertaintyOptions& options);

}  // namespace relocd
