#include "core/uncertainty/error_scale.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

namespace relocd {
namespace {

// By default Boost.Math works in long double, at several times the cost.
using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

// Below the first, quantiles of F overflow. Above the second, F equals χ² to six digits.
constexpr double kLeastDof = 0.1;
constexpr double kBoundlessDof = 1e7;

// Smaller indices become 0, so that arithmetic on them cannot underflow, which is an error in SQL.
constexpr double kLeastIndex = 1e-30;

// d F_p(d, dof)
double scaled_f_quantile(int dims, double dof, double confidence) {
  if (std::isinf(dof)) {
    if (dims == 2) return -2 * std::log1p(-confidence);
    if (dims == 1) return 2 * std::pow(boost::math::erf_inv(confidence, InDoubles()), 2);
    return 2 * boost::math::gamma_p_inv(0.5 * dims, confidence, InDoubles());
  }
  double rest = 0;
  const double share = boost::math::ibeta_inv(0.5 * dims, 0.5 * dof, confidence, &rest, InDoubles());
  return dof * share / rest;
}

double percent_beyond(double value, double factor, int dims, double dof) {
  if (value <= 0) return 100;
  const double statistic = value / factor;
  if (!std::isfinite(statistic)) return 0;
  const auto tail_of_f = [&] {
    // Whichever of x and 1 - x is the smaller is the one known to full precision.
    return statistic < dof
               ? boost::math::ibetac(0.5 * dims, 0.5 * dof, statistic / (dof + statistic), InDoubles())
               : boost::math::ibeta(0.5 * dof, 0.5 * dims, dof / (dof + statistic), InDoubles());
  };
  const double tail =
      std::isinf(dof) ? boost::math::gamma_q(0.5 * dims, 0.5 * statistic, InDoubles()) : tail_of_f();
  return 100 * tail < kLeastIndex ? 0 : 100 * tail;
}

}  // namespace

double ErrorScale::kappa2(int dims, double confidence) const {
  return variance_factor * scaled_f_quantile(dims, dof, confidence);
}

double ErrorScale::chi2_level(int dims, double confidence) const {
  return chi2_factor * scaled_f_quantile(dims, dof, confidence);
}

double ErrorScale::index_of_distance(double distance2, int dims) const {
  return percent_beyond(distance2, variance_factor, dims, dof);
}

double ErrorScale::index_of_chi2(double delta_chi2, int dims) const {
  return percent_beyond(delta_chi2, chi2_factor, dims, dof);
}

std::optional<ErrorScale> error_scale(const Fit& fit, double k) {
  if (k > kBoundlessDof) return ErrorScale{fit.variance_inflation, fit.chi2_inflation};
  const double dof = k + fit.observations - fit.free_parameters;
  // Under another norm χ² is no sum of squares, and its mean is not N - M.
  const double squares = fit.norm == 2 ? fit.chi2 : fit.squares;
  if (dof < kLeastDof || k + squares <= 0) return std::nullopt;
  const double s2 = (k + squares) / dof;
  return ErrorScale{s2 * fit.variance_inflation, std::pow(s2, fit.norm / 2) * fit.chi2_inflation, dof};
}

}  // namespace relocd
