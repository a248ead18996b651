#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "core/locate/observations.hpp"

namespace relocd::solver {

/// Where a prediction came from.
enum class Predicted : std::uint8_t { as_named, by_stand_in, not_at_all };

/// The columns of a row of the linearised problem: the derivatives by Axis, then the residual.
inline constexpr std::size_t kResidualColumn = 4;

/// An angle's difference from another, in [-180, 180]; quicker than wrap_180 where both are near [0, 360].
inline double short_way_round(double difference_deg) {
  if (std::abs(difference_deg) <= 180) return difference_deg;
  const double turned = difference_deg - std::copysign(360.0, difference_deg);
  return std::abs(turned) <= 180 ? turned : wrap_180(difference_deg);
}

/// Residuals and derivatives at one source after another. It is the working memory of one thread, and
/// allocates nothing once it has been used. The Observations must outlive it.
class Evaluator {
 public:
  /// Unless `non_defining_too`, only the defining observations may be asked about.
  explicit Evaluator(const Observations& observations, bool non_defining_too = false);

  [[nodiscard]] const Observations& observations() const { return *observations_; }

  /// Predicts every path, unless the source is the last one again.
  void move_to(const Trial& trial);

  [[nodiscard]] Predicted predicted(const Observation& observation) const {
    return observation.quantity == Quantity::back_azimuth ? Predicted::as_named : state_[observation.path];
  }
  /// Whether it can be fitted here: as named, or by a stand-in to which it would be renamed.
  [[nodiscard]] bool can_fit(const Observation& observation) const {
    const Predicted state = predicted(observation);
    return state == Predicted::as_named ||
           (state == Predicted::by_stand_in && observations_->phase_of(observation).yields_to_stand_in);
  }
  [[nodiscard]] NoPrediction missing(std::size_t path) const { return predictions_.missing[path]; }
  [[nodiscard]] double distance_deg(std::size_t path) const { return predictions_.distance_deg[path]; }

  /// Observed minus predicted, for an observation that has a prediction.
  [[nodiscard]] double residual(const Observation& observation) const {
    const double difference = observation.value - column(observation.quantity).value[observation.path];
    if (observation.quantity == Quantity::time) return difference - at_.time_s;
    return observation.quantity == Quantity::back_azimuth ? short_way_round(difference) : difference;
  }

  /// Writes the derivatives of its prediction and its residual.
  void fill_row(const Observation& observation, double* row) const {
    const PredictedColumn& from = column(observation.quantity);
    row[north_axis] = from.d_north[observation.path];
    row[east_axis] = from.d_east[observation.path];
    row[depth_axis] = from.d_depth[observation.path];
    row[time_axis] = observation.quantity == Quantity::time ? 1 : 0;
    row[kResidualColumn] = residual(observation);
  }

  /// Whether it can be asked about every observation, defining or not.
  [[nodiscard]] bool covers_all() const { return covers_all_; }

 private:
  [[nodiscard]] const PredictedColumn& column(Quantity quantity) const {
    if (quantity == Quantity::time) return predictions_.time_s;
    return quantity == Quantity::back_azimuth ? predictions_.back_azimuth_deg : predictions_.slowness_s_deg;
  }
  void call_in_stand_ins();

  const Observations* observations_;
  Observables wanted_ = Observables::times;
  bool covers_all_ = true;
  std::vector<std::uint32_t> paths_with_stand_in_;
  bool has_source_ = false;
  Trial at_;
  Predictions predictions_;
  Predictions stand_ins_;
  std::vector<Predicted> state_;
};

}  // namespace relocd::solver
