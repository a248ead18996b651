#include "core/locate/solution.hpp"

#include <algorithm>
#include <cmath>

#include "core/locate/approach.hpp"
#include "core/locate/review.hpp"

namespace relocd::solver {
namespace {

double distance_weight(const WeightOptions& options, double distance_deg) {
  if (!options.far_km) return 1;
  const double distance_km = distance_deg * kKmPerDeg;
  if (distance_km <= options.near_km) return 1;
  return distance_km >= *options.far_km
             ? 0
             : (*options.far_km - distance_km) / (*options.far_km - options.near_km);
}

/// Tukey's factor on each residual, on a scale that the residuals set if they exceed their stated errors.
void apply_bisquare(double zero_at_sigmas, const Evaluator& evaluator, std::vector<double>& weights) {
  const Observations& observations = evaluator.observations();
  std::vector<double> sizes(weights.size());
  std::vector<double> ranked;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] <= 0) continue;
    sizes[i] = std::abs(evaluator.residual(observations[i])) / generic_sigma(evaluator, observations[i]);
    ranked.push_back(sizes[i]);
  }
  const double zero_at = zero_at_sigmas * robust_scale(ranked);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] *= std::max(1 - sizes[i] * sizes[i] / (zero_at * zero_at), 0.0);
  }
}

/// Decides the weights at the evaluator's source, and with them every verdict but `outlier`. Returns whether
/// any changed enough to call for another fit.
bool weigh(Solution& solution, const Evaluator& evaluator) {
  constexpr double kLeastWeight = 1e-3;
  constexpr double kNoAzimuthWithinKm = 0.2;
  constexpr double kSmallChange = 0.005;
  const Observations& observations = *solution.observations;
  const WeightOptions& options = observations.setup().options.weights;
  std::vector<double> weights(solution.verdicts.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const Observation& observation = observations[i];
    Verdict& verdict = solution.verdicts[i];
    if (!observation.defining) {
      verdict = Verdict::not_defining;
    } else if (!evaluator.can_fit(observation)) {
      verdict = Verdict::no_prediction;
    } else if (observation.quantity == Quantity::back_azimuth &&
               evaluator.distance_deg(observation.path) * kKmPerDeg < kNoAzimuthWithinKm) {
      verdict = Verdict::underfoot;
    } else if (verdict != Verdict::outlier) {
      verdict = Verdict::used;
      weights[i] = observations.phase_of(observation).weight *
                   distance_weight(options, evaluator.distance_deg(observation.path));
    }
  }
  if (options.bisquare_sigmas) apply_bisquare(*options.bisquare_sigmas, evaluator, weights);

  bool changed = false;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (solution.verdicts[i] == Verdict::used && weights[i] < kLeastWeight) {
      solution.verdicts[i] = Verdict::no_weight;
      weights[i] = 0;
    }
    changed = changed || (weights[i] > 0) != (solution.weights[i] > 0) ||
              std::abs(weights[i] - solution.weights[i]) > kSmallChange;
  }
  if (changed) solution.weights = std::move(weights);
  return changed;
}

Solution unfitted(const Task& task, const Trial& trial) {
  const std::size_t count = task.observations->all().size();
  return {.observations = task.observations,
          .verdicts = std::vector(count, Verdict::used),
          .weights = std::vector(count, 0.0),
          .held = task.held,
          .minimum = {.trial = trial}};
}

/// Least squares would be dragged away by gross errors, so those that stand out at the start stay out of the
/// first fit. The review lets back in any that turn out to be good.
void set_aside_suspects(const Task& task, Solution& solution, Evaluator& evaluator) {
  RobustMisfit robust(task, evaluator);
  if (robust.redundancy() < kLeastRedundancyForOutliers) return;
  robust.adapt_to(solution.minimum.trial);
  for (const std::size_t i : robust.suspects()) solution.verdicts[i] = Verdict::outlier;
}

void freeze(Solution& solution, const Evaluator& evaluator) {
  solution.misfit = std::make_shared<const FrozenMisfit>(
      solution.observations, solution.weights, solution.minimum.trial, evaluator, solution.held[time_axis]);
}

void refit(const Task& task, Solution& solution, Workspace& workspace) {
  Evaluator& evaluator = workspace.at(solution);
  weigh(solution, evaluator);
  freeze(solution, evaluator);
  DescentOptions options = solution.misfit->descent_options(solution.held);
  options.trace = task.trace;
  options.stage = "fit";
  MisfitSurface surface(*solution.misfit, evaluator);
  solution.minimum = descend(surface, solution.minimum.trial, options);
  solution.iterations += solution.minimum.iterations;
}

/// Whether the weights or the covariance belong to somewhere other than the minimum.
bool has_drifted(const Solution& solution, const Evaluator& at_minimum) {
  Solution reweighed{
      .observations = solution.observations, .verdicts = solution.verdicts, .weights = solution.weights};
  return weigh(reweighed, at_minimum) || solution.misfit->is_stale_at(solution.minimum, at_minimum);
}

}  // namespace

Evaluator& Workspace::evaluator_for(const std::shared_ptr<const Observations>& observations) {
  if (observations != observations_) {
    observations_ = observations;
    evaluator_.emplace(*observations_);
  }
  return *evaluator_;
}

Evaluator& Workspace::at(const Solution& solution) {
  Evaluator& evaluator = evaluator_for(solution.observations);
  evaluator.move_to(solution.minimum.trial);
  return evaluator;
}

Solution settle(const Task& task, const Trial& start, Workspace& workspace) {
  constexpr int kMostRounds = 40;
  constexpr int kMostRoundsAdrift = 12;
  const LocateOptions& options = task.options();
  Solution solution = unfitted(task, start);
  if (options.outliers || options.reidentify) set_aside_suspects(task, solution, workspace.at(solution));

  Review review(task);
  int rounds_adrift = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    refit(task, solution, workspace);
    if (round + 1 < kMostRounds && review.amend(solution, workspace)) continue;
    if (!has_drifted(solution, workspace.at(solution)) || ++rounds_adrift == kMostRoundsAdrift) break;
  }
  return solution;
}

Solution solution_as_given(const Task& task, const Trial& trial, Workspace& workspace) {
  Solution solution = unfitted(task, trial);
  Evaluator& evaluator = workspace.at(solution);
  weigh(solution, evaluator);
  freeze(solution, evaluator);
  solution.minimum.equations = MisfitSurface(*solution.misfit, evaluator).linearise(trial);
  return solution;
}

Held held_or_limited(const Solution& solution) {
  const auto [top_km, bottom_km] = solution.observations->setup().depth_limits_km;
  const double depth_km = solution.minimum.trial.depth_km;
  Held held = solution.held;
  held[depth_axis] = held[depth_axis] || depth_km <= top_km || depth_km >= bottom_km;
  return held;
}

}  // namespace relocd::solver
