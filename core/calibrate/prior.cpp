#include "core/calibrate/prior.hpp"

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

namespace relocd::joint {
namespace {

/// In units of σ. |distance / σ|ᵖ / p has the gamma distribution of shape dims / p.
double radius_holding_90(double norm, int dims) {
  return std::pow(norm * boost::math::gamma_p_inv(dims / norm, 0.9), 1 / norm);
}

}  // namespace

Prior Prior::soft(double width, double norm, int dims) {
  return {norm, width / radius_holding_90(norm, dims), width / radius_holding_90(2, dims)};
}

Prior Prior::bound(double width, int dims) {
  constexpr double kGive = 0.02;
  // Each coordinate of a point drawn evenly from the ball has the variance width² / (dims + 2).
  Prior prior(2, kGive * width, width / std::sqrt(dims + 2));
  prior.bound_ = width;
  return prior;
}

Prior::Shape Prior::at(double distance) const {
  const double stiffness = 1 / (sigma_ * sigma_);
  if (bound_ > 0) {
    const double stretch = std::max(distance - bound_ + preload_, 0.0);
    return {stiffness * (stretch * stretch - preload_ * preload_),
            stiffness * stretch / std::max(distance, 1e-3 * bound_), stretch > 0 ? stiffness : 0};
  }
  if (norm_ == 2) return {stiffness * distance * distance, stiffness, stiffness};
  // Below order 2 the true curvature makes Newton's method overshoot the cusp; the secant's never does.
  const double size = distance / sigma_;
  const double secant = stiffness * std::pow(std::max(size, 1e-4), norm_ - 2);
  return {2 / norm_ * std::pow(size, norm_), secant, std::max(norm_ - 1, 1.0) * secant};
}

Prior::Shape Prior::as_gaussian() const {
  const double stiffness = 1 / (gaussian_sigma_ * gaussian_sigma_);
  return {0, stiffness, stiffness};
}

double Prior::tighten(double distance) {
  if (bound_ == 0) return 0;
  const double before = preload_;
  preload_ = std::max(preload_ + distance - bound_, 0.0);
  return std::pow((preload_ - before) / sigma_, 2);
}

}  // namespace relocd::joint
