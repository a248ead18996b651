#pragma once

// The review of the picks after each fit: which are outliers, and which are misnamed.

#include <cstdint>
#include <vector>

#include "core/locate/solution.hpp"

namespace relocd::solver {

/// With one observation to spare a blunder shows, but any of them could be the one.
inline constexpr int kLeastRedundancyForOutliers = 2;

/// The standard deviation of an observation's residual from its pick error and the generic model error.
double generic_sigma(const Evaluator& evaluator, const Observation& observation);

/// The standard deviation that the median of these sizes implies, or 1 if that is more.
double robust_scale(std::vector<double> sizes);

/// Remembers what it has already tried for one solution, so that its amendments come to an end.
class Review {
 public:
  explicit Review(const Task& task) : task_(task) {}

  /// Changes verdicts or phase names, and returns whether it did: then the solution needs another fit.
  bool amend(Solution& solution, Workspace& workspace);

 private:
  /// The fit against which picks are judged.
  struct Standard {
    const Evaluator& evaluator;
    const Influence& influence;
    double scale = 1;  ///< By which the residuals exceed their stated errors.
  };

  bool reject_worst(Solution& solution, const Standard& standard);
  bool readmit(Solution& solution, const Standard& standard);
  bool rename(Solution& solution, const Standard& standard);
  [[nodiscard]] const PhaseInfo* better_name(const Solution& solution, const Standard& standard,
                                             const std::vector<const PhaseInfo*>& names,
                                             const Observation& time) const;

  const Task& task_;
  std::vector<std::uint8_t> rejections_;  ///< By observation.
  std::vector<std::uint8_t> renamings_;   ///< By path.
};

}  // namespace relocd::solver
