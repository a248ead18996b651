#include "core/calibrate/perturbation.hpp"

#include <algorithm>
#include <cmath>

namespace relocd::joint {
namespace {

// Everything here is in coordinates in which the linear covariance is the identity. The spring is
// |q - q̂ - ρ e|² / σ², with σ = 1. A Gaussian gives by half of ρ, so χ² is probed at two standard deviations,
// near the 90% contour; and an even spread over a disc gives as a Gaussian of its true variance does.
constexpr double kPull = 4;

// The spring's residual as a share of ρ, held to where the variance is from 0.05 to 9 times the linear one.
constexpr double kLeastResidual = 0.1;
constexpr double kMostResidual = 0.95;

struct PrincipalAxes {
  Matrix outward;  ///< Row k is one standard deviation along axis k, as a change of q.
  Matrix inward;   ///< Turns a change of q into standard deviations along each axis.
};

PrincipalAxes principal_axes(const Matrix& covariance, std::size_t directions) {
  const Spectrum spectrum = spectrum_of(covariance);
  PrincipalAxes axes{Matrix(directions, covariance.rows()), Matrix(directions, covariance.rows())};
  for (std::size_t k = 0; k < directions; ++k) {
    const double sigma = std::sqrt(std::max(spectrum.values[k], 1e-14 * spectrum.values[0]));
    add_scaled(axes.outward[k], sigma, spectrum.vectors[k]);
    add_scaled(axes.inward[k], 1 / sigma, spectrum.vectors[k]);
  }
  return axes;
}

/// V = ρ σ² R⁻¹ - σ² I, less the identity that the linear covariance has already.
Matrix excess_covariance(const Matrix& residual_shares) {
  const Spectrum spectrum = spectrum_of(residual_shares);
  Matrix scaled(residual_shares.rows(), residual_shares.rows());
  for (std::size_t k = 0; k < scaled.rows(); ++k) {
    add_scaled(scaled[k], 1 / std::clamp(spectrum.values[k], kLeastResidual, kMostResidual) - 2,
               spectrum.vectors[k]);
  }
  return product(transposed(spectrum.vectors), scaled);
}

}  // namespace

PerturbedMoments perturb(const Inversion& solved, const Matrix& linear_covariance, std::size_t directions) {
  const PrincipalAxes axes = principal_axes(linear_covariance, directions);
  const auto spring = std::make_shared<const Matrix>(product(transposed(axes.inward), axes.inward));
  const auto give = [&](std::size_t direction, double pull) {
    Inversion pulled = solved;
    pulled.quadratics.push_back({spring, solved.q});
    add_scaled(pulled.quadratics.back().centre, pull, axes.outward[direction]);
    pulled.solve(0.01);
    add_scaled(pulled.q, -1, solved.q);
    return product(axes.inward, pulled.q);
  };

  PerturbedMoments moments{solved.q, linear_covariance};
  Matrix residual_shares(directions, directions);  // R / ρ, symmetrised and averaged over the two pulls.
  for (std::size_t k = 0; k < directions; ++k) {
    const std::vector<double> ahead = give(k, kPull);
    const std::vector<double> back = give(k, -kPull);
    add_scaled(moments.mean, (ahead[k] + back[k]) / 2, axes.outward[k]);
    residual_shares[k][k] += 1;
    for (std::size_t i = 0; i < directions; ++i) {
      const double half_share = (ahead[i] - back[i]) / (4 * kPull);
      residual_shares[k][i] -= half_share;
      residual_shares[i][k] -= half_share;
    }
  }
  const Matrix excess =
      product(transposed(axes.outward), product(excess_covariance(residual_shares), axes.outward));
  add_scaled(moments.covariance.values(), 1, excess.values());
  return moments;
}

}  // namespace relocd::joint
