#pragma once

// Linear regions. One of fewer dimensions is the projection of the four-dimensional region, never a slice.

#include <optional>

#include "core/locate/location.hpp"
#include "core/uncertainty/small_matrix.hpp"

namespace relocd {

/// Semi-axes of an epicentral ellipse, and the major one's azimuth in [0, 180).
struct Ellipse {
  double semi_major_km = 0;
  double semi_minor_km = 0;
  double strike_deg = 0;
};

/// The principal axes, longest first, of the region in space (3 dimensions) or in space and time (4). In four
/// dimensions a second counts as a kilometre.
struct Ellipsoid {
  int dims = 0;
  Vector4 semi_axes{};
  Matrix4 directions{};  ///< Row i is the unit vector of axis i, indexed by Axis. None points upward.

  /// Azimuth of the lower end of an axis, in [0, 360).
  [[nodiscard]] double trend_deg(int axis) const;
  /// Its angle below the horizontal, in [0, 90].
  [[nodiscard]] double plunge_deg(int axis) const;
};

/// The ellipse at squared Mahalanobis distance `kappa2` of a covariance in km².
Ellipse ellipse_of(double north_north, double east_east, double north_east, double kappa2);

/// These are empty where one of their axes is held or unresolved.
std::optional<double> half_width_of(const Covariance& covariance, Axis axis, double kappa2);
std::optional<Ellipse> ellipse_of(const Covariance& covariance, double kappa2);
std::optional<Ellipsoid> ellipsoid_of(const Covariance& covariance, int dims, double kappa2);

}  // namespace relocd
