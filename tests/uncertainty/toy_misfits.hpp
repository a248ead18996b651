#pragma once

// Misfits whose answers are known in closed form.

#include <Eigen/Core>
#include <Eigen/LU>
#include <memory>

#include "core/locate/misfit.hpp"
#include "core/uncertainty/small_matrix.hpp"

namespace relocd::test {

/// χ² = least + (x - best)ᵀ C⁻¹ (x - best), with x in km and s about `best`.
class QuadraticMisfit : public Misfit {
 public:
  QuadraticMisfit(const Hypocentre& best, const Matrix4& covariance, double least = 0, int observations = 20)
      : best_(best), least_(least), observations_(observations) {
    weight_ = Eigen::Map<const Eigen::Matrix4d>(covariance[0].data()).inverse();
  }

  [[nodiscard]] double chi2(const Hypocentre& trial) const override {
    const Eigen::Vector4d x = shift_to(trial);
    return least_ + x.dot(weight_ * x);
  }

  void chi2_over_time(const SourceArrays& sources, std::span<double> values) const override {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Hypocentre at{lat_lon({sources.x[i], sources.y[i], sources.z[i]}), sources.depth_km[i],
                          best_.time_s};
      const Eigen::Vector4d x = shift_to(at);
      const Eigen::Vector4d gradient = weight_ * x;
      values[i] = least_ + x.dot(gradient) - gradient[3] * gradient[3] / weight_(3, 3);
    }
    nodes_evaluated += values.size();
  }

  [[nodiscard]] Fit minimise(const Hypocentre& start, const Freedom& freedom) const override {
    Eigen::Matrix4d reduced = weight_;
    Eigen::Vector4d x = shift_to(start);
    Eigen::Vector4d gradient = weight_ * x;
    for (int axis = 0; axis < 4; ++axis) {
      if (!freedom.held[axis]) continue;
      reduced.row(axis).setZero();
      reduced.col(axis).setZero();
      reduced(axis, axis) = 1;
      gradient[axis] = 0;
    }
    const Eigen::Matrix4d covariance = reduced.inverse();
    x -= covariance * gradient;
    Fit fit{.hypocentre = displaced(best_, {x[0], x[1], x[2], x[3]}),
            .covariance = {.held = freedom.held},
            .chi2 = least_ + x.dot(weight_ * x),
            .observations = observations_,
            .free_parameters = 4 - count_of(freedom.held)};
    if (freedom.held[depth_axis]) fit.hypocentre.depth_km = start.depth_km;
    Eigen::Map<Eigen::Matrix4d>(fit.covariance.matrix[0].data()) = covariance;
    if (freedom.held[depth_axis] || freedom.above_surface || fit.hypocentre.depth_km >= 0) return fit;
    Fit at_top = minimise({start.epicentre, 0, start.time_s}, {.held = either(freedom.held, kDepthAxes)});
    at_top.covariance = fit.covariance;
    return at_top;
  }

  [[nodiscard]] std::array<double, 2> depth_limits_km() const override { return {0, 700}; }

  mutable std::size_t nodes_evaluated = 0;

 private:
  [[nodiscard]] Eigen::Vector4d shift_to(const Hypocentre& trial) const {
    const Offset offset = offset_between(best_.epicentre, trial.epicentre);
    return {offset.north_km, offset.east_km, trial.depth_km - best_.depth_km, trial.time_s - best_.time_s};
  }

  Hypocentre best_;
  Eigen::Matrix4d weight_;
  double least_;
  int observations_;
};

/// Deviations of 3 km north, 2 km east, 5 km in depth and 1 s, all correlated.
inline constexpr Matrix4 kSkewCovariance{{{9, 3, 4, 0.5}, {3, 4, -1, 0.1}, {4, -1, 25, 4}, {0.5, 0.1, 4, 1}}};
inline constexpr Matrix4 kPlainCovariance{{{9, 0, 0, 0}, {0, 4, 0, 0}, {0, 0, 25, 0}, {0, 0, 0, 1}}};

/// The solution of a misfit, at free depth or at `held_km`.
inline Location solution_of(const std::shared_ptr<const Misfit>& misfit, Hypocentre start,
                            std::optional<double> held_km = std::nullopt) {
  start.depth_km = held_km.value_or(start.depth_km);
  return {.fit = misfit->minimise(start, {.held = held_km ? kDepthAxes : Axes{}}),
          .depth_kind = held_km ? DepthKind::held_as_given : DepthKind::free,
          .misfit = misfit};
}

inline Location quadratic_solution(const Hypocentre& best, const Matrix4& covariance,
                                   std::optional<double> held_km = std::nullopt, double least = 0) {
  return solution_of(std::make_shared<QuadraticMisfit>(best, covariance, least), best, held_km);
}

}  // namespace relocd::test
