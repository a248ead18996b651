#include "core/locate/approach.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/locate/consensus.hpp"
#include "core/locate/kernels.hpp"

namespace relocd::solver {
namespace {

constexpr double kUnpredictedSize = std::numeric_limits<double>::infinity();
// In a descent, a residual costs no more past this many scales, and a lost prediction costs as much.
constexpr double kLargestSize = 30;
// In standard deviations.
constexpr double kBlunderBeyond = 8;
// Degrees of freedom: where blunders are expected, and where errors are taken as Gaussian.
constexpr double kLongTail = 6;
constexpr double kShortTail = 1000;
// In -2 ln likelihood. The first is that of one pick in ten being anywhere within a minute. The others come
// on top, where a phase does not arrive as named.
constexpr double kCostOfBlunder = 12;
constexpr double kCostOfRenaming = 2;
constexpr double kCostOfLosing = 8;

/// Σ ln(factor), with one logarithm for many factors.
class LogOfProduct {
 public:
  void multiply(double factor) {
    product_ *= factor;
    if (product_ > 1e-200 && product_ < 1e200) return;
    log_ += std::log(product_);
    product_ = 1;
  }
  [[nodiscard]] double value() const { return log_ + std::log(product_); }

 private:
  double product_ = 1;
  double log_ = 0;
};

/// Where a majority fits its stated errors, with observations to spare, the rest are blunders and say nothing
/// of the scale. Among few observations they would otherwise reach the median, and so hide each other.
void drop_plain_blunders(std::vector<double>& sizes, std::size_t unknowns) {
  constexpr double kFitsWithin = 3;
  const auto fitting =
      static_cast<std::size_t>(std::ranges::count_if(sizes, [](double size) { return size < kFitsWithin; }));
  const std::size_t least_spare = fitting + 1 == sizes.size() ? 1 : 2;
  if (2 * fitting > sizes.size() && fitting >= unknowns + least_spare)
    std::erase_if(sizes, [](double size) { return size > kBlunderBeyond; });
}

/// The median of the sizes that are left once the unknowns have each fitted one exactly. Where two events
/// were mixed, half of them are huge, so a lower quartile far below the median takes its place.
double typical_size(std::vector<double>& sizes, std::size_t unknowns) {
  if (sizes.size() <= unknowns + 1) return sizes.empty() ? 0 : std::ranges::max(sizes);
  const std::size_t spare = sizes.size() - unknowns;
  const double median = nth_smallest(sizes, unknowns + spare / 2);
  if (const std::size_t count = sizes.size(); median > kBlunderBeyond) {
    drop_plain_blunders(sizes, unknowns);
    if (sizes.size() < count) return typical_size(sizes, unknowns);
  }
  if (median < kLargestSize) return median;
  return std::min(median, 8 * nth_smallest(sizes, unknowns + std::max<std::size_t>(spare / 4, 1)));
}

}  // namespace

RobustMisfit::RobustMisfit(const Task& task, Evaluator& evaluator, std::span<const Vec3> stations_left_out)
    : task_(task),
      observations_(evaluator.observations()),
      evaluator_(evaluator),
      tail_(task.options().outliers || task.options().reidentify || task.setup().errors.norm < 2 ||
                    task.options().weights.bisquare_sigmas
                ? kLongTail
                : kShortTail) {
  used_.reserve(observations_.all().size());
  for (std::size_t i = 0; i < observations_.all().size(); ++i) {
    const Observation& observation = observations_[i];
    const auto is_here = [&](Vec3 station) {
      return norm(station - observations_.paths()[observation.path].station) == 0;
    };
    if (observation.defining && observations_.phase_of(observation).weight > 0 &&
        std::ranges::none_of(stations_left_out, is_here)) {
      used_.push_back(i);
    }
  }
  inverse_sigmas_.resize(used_.size());
  sizes_.resize(used_.size());
  ranked_.reserve(used_.size());
  rows_.resize(used_.size() * kRowAlignment);
}

void RobustMisfit::centre_time(Trial& trial) {
  if (task_.held[time_axis]) return;
  evaluator_.move_to(trial);
  ranked_.clear();
  const auto add_time_residual = [&](const Observation& observation) {
    if (observation.quantity == Quantity::time &&
        evaluator_.predicted(observation) != Predicted::not_at_all) {
      ranked_.push_back(evaluator_.residual(observation));
    }
  };
  for (const std::size_t i : used_) add_time_residual(observations_[i]);
  if (ranked_.empty() && !task_.event.origin.time_s) {
    // Times that may not be fitted are still a better guess than none.
    for (const Observation& observation : observations_.all()) add_time_residual(observation);
  }
  if (!ranked_.empty()) trial.time_s += nth_smallest(ranked_, ranked_.size() / 2);
}

void RobustMisfit::adapt_to(const Trial& trial) {
  evaluator_.move_to(trial);
  ranked_.clear();
  for (std::size_t k = 0; k < used_.size(); ++k) {
    const Observation& observation = observations_[used_[k]];
    const double model = observations_.model_sigma(observation, evaluator_.distance_deg(observation.path));
    inverse_sigmas_[k] = observations_.phase_of(observation).weight /
                         std::sqrt(observation.sigma * observation.sigma + model * model);
    sizes_[k] = kUnpredictedSize;
    if (evaluator_.predicted(observation) == Predicted::not_at_all) continue;
    sizes_[k] = std::abs(evaluator_.residual(observation)) * inverse_sigmas_[k];
    ranked_.push_back(sizes_[k]);
  }
  typical_size_ = typical_size(ranked_, task_.unknowns());
  scale_ = std::max(typical_size_, 1.0);
}

NormalEquations RobustMisfit::linearise(const Trial& trial) {
  evaluator_.move_to(trial);
  const Rows rows{rows_.data(), used_.size(), kRowAlignment};
  const double inverse_scale = 1 / scale_;
  const double inverse_tail = 1 / tail_;
  LogOfProduct loss;
  ranked_.assign(used_.size(), 0);  // For a while, the factors on the rows.
  for (std::size_t k = 0; k < used_.size(); ++k) {
    const Observation& observation = observations_[used_[k]];
    double size = kLargestSize;
    if (evaluator_.predicted(observation) != Predicted::not_at_all) {
      evaluator_.fill_row(observation, rows[k]);
      size = std::min(std::abs(rows[k][kResidualColumn]) * inverse_sigmas_[k] * inverse_scale, kLargestSize);
    }
    const double spread = 1 + size * size * inverse_tail;
    loss.multiply(spread);
    if (size < kLargestSize) ranked_[k] = inverse_sigmas_[k] * inverse_scale / std::sqrt(spread);
  }
  scale_rows(ranked_.data(), rows);
  NormalEquations equations = normal_equations_of(rows);
  equations.cost = tail_ * loss.value();
  return equations;
}

double RobustMisfit::suspect_size() const {
  // For Gaussian errors the typical size is about 0.75.
  return task_.setup().outlier_sigmas * std::max(typical_size_ / 0.75, 1.0);
}

std::vector<std::size_t> RobustMisfit::suspects() const {
  std::vector<std::size_t> found;
  const double limit = suspect_size();
  for (std::size_t k = 0; k < used_.size(); ++k) {
    if (sizes_[k] > limit && sizes_[k] != kUnpredictedSize) found.push_back(used_[k]);
  }
  return found;
}

Appraisal RobustMisfit::appraisal_at(const Trial& trial) const {
  Appraisal appraisal{.trial = trial, .scale = scale_};
  const double limit = suspect_size();
  const double cost_of_scale = 2 * std::log(scale_);
  // A blunder is about as likely at any size. Were it to cost more as it grew, a compromise with a few of
  // them would beat the true fit of the rest.
  const double most =
      tail_ == kLongTail ? std::max(kCostOfBlunder, cost_of_scale + kCostOfBlunder / 2) : HUGE_VAL;
  const double largest_spread =
      std::min(std::exp((most - cost_of_scale) / (tail_ + 1)), 1 + kLargestSize * kLargestSize / tail_);
  LogOfProduct loss;
  LogOfProduct precision;
  for (std::size_t k = 0; k < used_.size(); ++k) {
    const double size = sizes_[k] / scale_;
    loss.multiply(std::min(1 + size * size / tail_, largest_spread));
    precision.multiply(inverse_sigmas_[k] / scale_);
    appraisal.misfits += sizes_[k] > limit ? 1 : 0;

    const Observation& observation = observations_[used_[k]];
    if (evaluator_.predicted(observation) != Predicted::as_named) {
      appraisal.score += evaluator_.can_fit(observation) ? kCostOfRenaming : kCostOfLosing;
    }
  }
  appraisal.score += (tail_ + 1) * loss.value() - 2 * precision.value();
  // Otherwise a place from which little is predicted would beat every place that is merely wrong.
  if (ranked_.size() <= used_.size() / 2)
    appraisal.score += kCostOfBlunder * static_cast<double>(used_.size());
  return appraisal;
}

std::optional<Trial> RobustMisfit::consensus_near(const Trial& trial) {
  adapt_to(trial);
  std::vector<LinearRow> rows;
  rows.reserve(used_.size());
  for (std::size_t k = 0; k < used_.size(); ++k) {
    if (!std::isfinite(sizes_[k])) continue;
    std::array<double, kResidualColumn + 1> row{};
    evaluator_.fill_row(observations_[used_[k]], row.data());
    for (double& value : row) value *= inverse_sigmas_[k];
    rows.push_back({{row[0], row[1], row[2], row[3]}, row[kResidualColumn]});
  }
  // A few rows say little of depth, and would send it far beyond where they are linear.
  Held held = task_.held;
  held[depth_axis] = true;
  const std::optional<Vector4> step = consensus_step(std::move(rows), held);
  return step ? std::optional(stepped(trial, *step)) : std::nullopt;
}

Appraisal RobustMisfit::appraise(Trial trial) {
  centre_time(trial);
  adapt_to(trial);
  return appraisal_at(trial);
}

Appraisal RobustMisfit::approach(const Trial& start) {
  constexpr int kMostStages = 12;
  const DescentOptions options{.held = task_.held,
                               .depth_limits_km = task_.setup().depth_limits_km,
                               .damping = task_.options().damping,
                               .max_iterations = std::min(task_.options().max_iterations, 5),
                               .tolerance = 0.2,
                               .trace = task_.trace,
                               .stage = "approach"};
  Trial trial = start;
  centre_time(trial);
  adapt_to(trial);
  int iterations = 0;
  for (int stage = 0; stage < kMostStages; ++stage) {
    const double scale_before = scale_;
    const Minimum minimum = descend(*this, trial, options);
    trial = minimum.trial;
    iterations += minimum.iterations;
    adapt_to(trial);
    if (minimum.termination != Termination::iteration_limit && scale_ > scale_before / 1.5) break;
  }
  const auto is_time = [&](std::size_t i) { return observations_[i].quantity == Quantity::time; };
  if (std::ranges::none_of(used_, is_time)) centre_time(trial);
  Appraisal appraisal = appraisal_at(trial);
  appraisal.iterations = iterations;
  return appraisal;
}

}  // namespace relocd::solver
