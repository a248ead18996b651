#pragma once

// From probabilities to the sizes of regions and back, after Jordan and Sverdrup (1981).

#include <limits>
#include <optional>

#include "core/locate/location.hpp"

namespace relocd {

/// How large the errors are taken to be beside the stated ones, and how well that is known. The default
/// trusts the stated errors. Below norm 2 the factors include the inflations of the Fit.
struct ErrorScale {
  double variance_factor = 1;                            ///< s², which multiplies the covariance.
  double chi2_factor = 1;                                ///< What divides Δχ²: s to the power of the norm.
  double dof = std::numeric_limits<double>::infinity();  ///< K + N - M

  /// κ²: the squared Mahalanobis distance, under the unscaled covariance, that bounds a region.
  [[nodiscard]] double kappa2(int dims, double confidence) const;
  /// The Δχ² that bounds a region. It equals κ² when the norm is 2.
  [[nodiscard]] double chi2_level(int dims, double confidence) const;

  /// The percentage of probability beyond a squared Mahalanobis distance.
  [[nodiscard]] double index_of_distance(double distance2, int dims) const;
  /// The percentage of probability beyond a Δχ².
  [[nodiscard]] double index_of_chi2(double delta_chi2, int dims) const;
};

/// The scale of a fit under the prior weight `k`. Empty when neither the prior nor the residuals can give
/// one, as with k = 0 and no more observations than unknowns.
std::optional<ErrorScale> error_scale(const Fit& fit, double k);

}  // namespace relocd
