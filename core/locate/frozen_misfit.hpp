#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/locate/evaluator.hpp"
#include "core/locate/misfit.hpp"
#include "core/locate/whitener.hpp"

namespace relocd::solver {

/// The Misfit of a set of observations, with their covariance as it is at one source: the anchor.
class FrozenMisfit final : public Misfit {
 public:
  /// `weights` has an element for each observation, 0 for those left out. `at_anchor` has been moved to
  /// `anchor`, and can fit all the others there.
  FrozenMisfit(std::shared_ptr<const Observations> observations, std::span<const double> weights,
               const Trial& anchor, const Evaluator& at_anchor, bool time_held);

  [[nodiscard]] double chi2(const Hypocentre& trial) const override;
  void chi2_over_time(const SourceArrays& sources, std::span<double> chi2) const override;
  [[nodiscard]] Fit minimise(const Hypocentre& start, const Freedom& freedom) const override;
  [[nodiscard]] std::array<double, 2> depth_limits_km() const override;
  [[nodiscard]] std::unique_ptr<Misfit> simulated(const Hypocentre& truth,
                                                  std::mt19937_64& random) const override;

  /// The observations in use, and the index of each among all of them.
  [[nodiscard]] const std::vector<Observation>& rows() const { return rows_; }
  [[nodiscard]] std::size_t index_of(std::size_t row) const { return indices_[row]; }
  /// The standard deviation of a row's residual, from all causes.
  [[nodiscard]] double sigma(std::size_t row) const {
    return std::sqrt(pick_variances_[row] + model_.total[row]);
  }
  [[nodiscard]] double log_determinant() const { return whitener_.log_determinant(); }

  /// Whether the covariance at another source would differ enough to matter.
  [[nodiscard]] bool is_stale_at(const Minimum& minimum, const Evaluator& there) const;

  [[nodiscard]] DescentOptions descent_options(const Held& held) const;

 private:
  friend class MisfitSurface;
  friend class GridEvaluator;

  std::shared_ptr<const Observations> observations_;
  std::vector<Observation> rows_;
  std::vector<std::uint32_t> indices_;
  std::vector<double> pick_variances_;
  std::vector<double> generic_sigmas_;  ///< At the anchor, before weights and corrections.
  ModelCovariance model_;
  Whitener whitener_;
  Trial anchor_;
  bool time_held_;
  bool corrected_ = false;
  /// The cost of a row that loses its prediction: more than the whole misfit at the anchor.
  double lost_cost_ = 0;
};

/// What each row of a FrozenMisfit does to a minimum.
struct Influence {
  /// The residual less what all the other rows predict for it, in standard deviations of that difference.
  std::vector<double> studentised;
  std::vector<double> importance;
  Resolution resolution;
  double squares = 0;  ///< rᵀC⁻¹r at the least-squares solution nearby.
};

/// A FrozenMisfit with the working memory that one thread needs to evaluate it. Both arguments must outlive
/// it.
class MisfitSurface final : public Objective {
 public:
  MisfitSurface(const FrozenMisfit& misfit, Evaluator& evaluator);

  NormalEquations linearise(const Trial& trial) override;
  /// The cost alone, with the origin time free unless the event holds it.
  double cost_over_time(Trial trial);

  /// The equations whose curvature is the Fisher information.
  NormalEquations information(const Minimum& minimum);
  Fit fit(const Minimum& minimum, const Held& held);
  Influence influence(const Trial& trial, const Held& held);

 private:
  double fill_rows(const Trial& trial);
  NormalEquations whitened_equations(const Whitener& whitener);
  void add_inflation(Fit& fit, const Trial& trial, const Matrix4& fisher);
  double reweigh(Trial& trial, bool time_free);
  [[nodiscard]] Rows rows() { return {storage_.data(), misfit_->rows_.size(), kRowAlignment}; }

  const FrozenMisfit* misfit_;
  Evaluator* evaluator_;
  double norm_;
  std::vector<double> storage_;
  // Under a norm below 2: the pick variances with which least squares has the same minimum.
  std::vector<double> working_variances_;
  Whitener working_whitener_;
};

}  // namespace relocd::solver
