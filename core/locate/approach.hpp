#pragma once

// Getting near the solution from far away and through blunders, before any covariance is built. The misfit
// here is that of independent errors with long tails, on a scale that shrinks as the fit improves.

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/locate/evaluator.hpp"
#include "core/locate/task.hpp"

namespace relocd::solver {

/// How well a source explains the defining observations.
struct Appraisal {
  Trial trial;
  double score = 0;  ///< -2 ln likelihood, up to a constant. It compares between any two sources.
  double scale = 1;  ///< The typical residual in standard deviations, or 1 if that is more.
  int misfits = 0;   ///< Observations far out even on that scale, or with no prediction.
  int iterations = 0;
};

class RobustMisfit final : public Objective {
 public:
  RobustMisfit(const Task& task, Evaluator& evaluator, std::span<const Vec3> stations_left_out = {});

  /// Appraises the source, at the origin time that suits it unless that is held.
  Appraisal appraise(Trial trial);
  /// Descends from there.
  Appraisal approach(const Trial& start);

  /// Where most observations would rather be than at `trial`, if anywhere: see consensus_step.
  std::optional<Trial> consensus_near(const Trial& trial);

  /// Sets the errors and their scale for this very source and time.
  void adapt_to(const Trial& trial);
  /// The observations, by index, that are far out at the source last adapted to.
  [[nodiscard]] std::vector<std::size_t> suspects() const;

  [[nodiscard]] int redundancy() const { return static_cast<int>(used_.size()) - task_.unknowns(); }

  NormalEquations linearise(const Trial& trial) override;

 private:
  void centre_time(Trial& trial);
  [[nodiscard]] double suspect_size() const;
  [[nodiscard]] Appraisal appraisal_at(const Trial& trial) const;

  const Task& task_;
  const Observations& observations_;
  Evaluator& evaluator_;
  double tail_;  ///< Degrees of freedom of the errors' Student distribution.
  std::vector<std::size_t> used_;
  std::vector<double> inverse_sigmas_;
  std::vector<double> sizes_;  ///< |residual| / σ
  std::vector<double> ranked_;
  std::vector<double> rows_;
  double typical_size_ = 0;
  double scale_ = 1;
};

}  // namespace relocd::solver
