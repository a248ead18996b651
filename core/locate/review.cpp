#include "core/locate/review.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/locate/kernels.hpp"

namespace relocd::solver {
namespace {

/// A new name must fit within this many standard deviations: far better than the old one need have.
constexpr double kRenameWithinSigmas = 2;
/// Nearer than this, reflections are lost in the direct waves.
constexpr double kNearestReflectionDeg = 10;

/// The variance that the solution's own uncertainty gives to an observation's prediction.
double prediction_variance(const Evaluator& evaluator, const Observation& observation,
                           const Influence& influence) {
  std::array<double, kResidualColumn + 1> row{};
  evaluator.fill_row(observation, row.data());
  return quadratic_form(influence.resolution.pseudo_inverse, {row[0], row[1], row[2], row[3]});
}

/// How much the residuals exceed their stated errors, were the worst of them left out. A mean would be raised
/// by further blunders, and a median of few by the worst one's pull on the rest, so it takes the lower.
double residual_scale(const Influence& influence) {
  std::vector<double> sizes = influence.studentised;
  for (double& size : sizes) size = std::abs(size);
  const int freedom = static_cast<int>(sizes.size()) - influence.resolution.rank - 1;
  if (freedom < 1) return 1;
  const double worst = std::ranges::max(sizes);
  const double mean_square = (influence.squares - worst * worst) / freedom;
  return mean_square <= 1 ? 1 : std::min(std::sqrt(mean_square), robust_scale(std::move(sizes)));
}

/// A pick's time under other names than its present one.
class NameTrial {
 public:
  NameTrial(const Solution& solution, const Evaluator& evaluator, const Observation& time)
      : earth_(*solution.observations->setup().earth),
        time_(time),
        distance_deg_(evaluator.distance_deg(time.path)),
        depth_km_(solution.minimum.trial.depth_km),
        travel_time_s_(time.value - solution.minimum.trial.time_s) {
    // The present name's corrections, for ellipticity, elevation and station, serve for the others too.
    const Arrival present = arrival(solution.observations->phase_of(time));
    if (evaluator.predicted(time) == Predicted::as_named && present.missing == NoPrediction::none) {
      travel_time_s_ = present.time_s + evaluator.residual(time);
    }
  }

  [[nodiscard]] Arrival arrival(const PhaseInfo& phase) const {
    return earth_.arrival(phase.id, distance_deg_, depth_km_);
  }
  [[nodiscard]] double sigma(const PhaseInfo& phase) const {
    return std::hypot(time_.sigma, phase.model_sigma.at(distance_deg_));
  }
  /// The residual in standard deviations; infinite if the phase does not arrive.
  [[nodiscard]] double size(const PhaseInfo& phase) const {
    const Arrival predicted = arrival(phase);
    if (predicted.missing != NoPrediction::none) return HUGE_VAL;
    return std::abs(travel_time_s_ - predicted.time_s) / sigma(phase);
  }

 private:
  const EarthModel& earth_;
  const Observation& time_;
  double distance_deg_;
  double depth_km_;
  double travel_time_s_;
};

/// Whether a pick in use came before this one at its station.
bool follows_another(const Solution& solution, const Observation& time) {
  const Observations& observations = *solution.observations;
  for (std::size_t i = 0; i < solution.verdicts.size(); ++i) {
    const Observation& other = observations[i];
    if (solution.verdicts[i] == Verdict::used && other.quantity == Quantity::time &&
        other.value < time.value &&
        norm(observations.paths()[other.path].station - observations.paths()[time.path].station) == 0) {
      return true;
    }
  }
  return false;
}

/// Whether another pick in use at the same station has that name.
bool name_is_taken(const Solution& solution, const std::vector<const PhaseInfo*>& names, std::size_t path,
                   const PhaseInfo& phase) {
  const Observations& observations = *solution.observations;
  for (std::size_t i = 0; i < solution.verdicts.size(); ++i) {
    const std::size_t other = observations[i].path;
    if (other != path && solution.verdicts[i] == Verdict::used && names[other]->family == phase.family &&
        norm(observations.paths()[other].station - observations.paths()[path].station) == 0) {
      return true;
    }
  }
  return false;
}

}  // namespace

double generic_sigma(const Evaluator& evaluator, const Observation& observation) {
  const double model =
      evaluator.observations().model_sigma(observation, evaluator.distance_deg(observation.path));
  return std::sqrt(observation.sigma * observation.sigma + model * model);
}

double robust_scale(std::vector<double> sizes) {
  constexpr double kMedianSizeOfGaussian = 0.6745;
  if (sizes.empty()) return 1;
  return std::max(nth_smallest(sizes, sizes.size() / 2) / kMedianSizeOfGaussian, 1.0);
}

bool Review::amend(Solution& solution, Workspace& workspace) {
  const LocateOptions& options = task_.options();
  if (!options.outliers && !options.reidentify) return false;
  rejections_.resize(solution.verdicts.size());
  renamings_.resize(solution.observations->paths().size());

  Evaluator& evaluator = workspace.at(solution);
  const Influence influence =
      MisfitSurface(*solution.misfit, evaluator).influence(solution.minimum.trial, held_or_limited(solution));
  const Standard standard{evaluator, influence, residual_scale(influence)};
  if (options.outliers && (reject_worst(solution, standard) || readmit(solution, standard))) return true;
  if (options.reidentify && rename(solution, standard)) return true;
  // Suspects that were set aside only to be renamed.
  return !options.outliers && readmit(solution, standard);
}

// A blunder's pull makes good picks look bad too, so only the very worst go before the next fit.
bool Review::reject_worst(Solution& solution, const Standard& standard) {
  const std::vector<double>& studentised = standard.influence.studentised;
  const int redundancy = static_cast<int>(studentised.size()) - standard.influence.resolution.rank;
  if (redundancy < kLeastRedundancyForOutliers) return false;

  const double limit = task_.setup().outlier_sigmas * standard.scale;
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < studentised.size(); ++row) {
    if (std::abs(studentised[row]) > limit) rows.push_back(row);
  }
  if (rows.empty()) return false;
  std::ranges::stable_sort(rows, std::greater(), [&](std::size_t row) { return std::abs(studentised[row]); });
  rows.resize(std::min<std::size_t>(rows.size(), 1 + redundancy / 40));
  for (const std::size_t row : rows) {
    if (std::abs(studentised[row]) < std::abs(studentised[rows.front()]) / 3) break;
    solution.verdicts[solution.misfit->index_of(row)] = Verdict::outlier;
    ++rejections_[solution.misfit->index_of(row)];
  }
  return true;
}

bool Review::readmit(Solution& solution, const Standard& standard) {
  const Observations& observations = *solution.observations;
  bool any = false;
  for (std::size_t i = 0; i < solution.verdicts.size(); ++i) {
    if (solution.verdicts[i] != Verdict::outlier || rejections_[i] > 1) continue;
    const Observation& observation = observations[i];
    if (!standard.evaluator.can_fit(observation)) continue;
    const double sigma =
        generic_sigma(standard.evaluator, observation) / observations.phase_of(observation).weight;
    const double spread =
        std::sqrt(sigma * sigma + prediction_variance(standard.evaluator, observation, standard.influence));
    // This test ignores what neighbours say, so one that failed the stricter test must pass it by a margin.
    const double limit = task_.setup().outlier_sigmas * standard.scale / (1 + rejections_[i]);
    if (task_.options().outliers && std::abs(standard.evaluator.residual(observation)) > limit * spread)
      continue;
    solution.verdicts[i] = Verdict::used;
    any = true;
  }
  return any;
}

bool Review::rename(Solution& solution, const Standard& standard) {
  const Observations& observations = *solution.observations;
  std::vector<const PhaseInfo*> names;
  names.reserve(observations.paths().size());
  for (const Path& path : observations.paths()) names.push_back(path.phase);

  bool any = false;
  for (std::size_t i = 0; i < solution.verdicts.size(); ++i) {
    const Observation& time = observations[i];
    if (time.quantity != Quantity::time || !time.defining) continue;
    const Path& path = observations.paths()[time.path];
    const bool renamed = path.named != nullptr && path.phase != path.named;
    const bool fits =
        solution.verdicts[i] != Verdict::outlier && solution.verdicts[i] != Verdict::no_prediction;
    const bool stood_in = standard.evaluator.predicted(time) == Predicted::by_stand_in;
    if (fits && !stood_in && !renamed) continue;

    const PhaseInfo* name = nullptr;
    const double limit = task_.setup().outlier_sigmas * standard.scale;
    if (renamed && (!fits || NameTrial(solution, standard.evaluator, time).size(*path.named) < limit / 2)) {
      if (renamings_[time.path] < 3) name = path.named;
    } else if (fits && stood_in) {
      name = &task_.setup().phase(*path.phase->stand_in);
    } else if (!fits && renamings_[time.path] == 0) {
      name = better_name(solution, standard, names, time);
    }
    if (name == nullptr) continue;
    names[time.path] = name;
    ++renamings_[time.path];
    // Its azimuth and slowness get a fresh hearing along with it.
    for (std::size_t k = i; k < solution.verdicts.size() && observations[k].path == time.path; ++k) {
      if (fits || !renamed) solution.verdicts[k] = Verdict::used;
    }
    if (renamed && !fits) solution.verdicts[i] = Verdict::outlier;
    any = true;
  }
  if (any) solution.observations = std::make_shared<const Observations>(observations, task_.event, names);
  return any;
}

const PhaseInfo* Review::better_name(const Solution& solution, const Standard& standard,
                                     const std::vector<const PhaseInfo*>& names,
                                     const Observation& time) const {
  // Only a solution that stands without this pick can say what the pick is.
  const Resolution& resolution = standard.influence.resolution;
  const int redundancy = static_cast<int>(standard.influence.studentised.size()) - resolution.rank;
  if (redundancy < kLeastRedundancyForOutliers) return nullptr;
  const PhaseInfo& present = *names[time.path];
  if (task_.setup().earth->traits(present.id).family > PhaseFamily::s && present.name != "Lg") return nullptr;

  const NameTrial trial(solution, standard.evaluator, time);
  const double depth_sigma_km =
      solution.held[depth_axis] ? 0 : std::sqrt(resolution.covariance.matrix[depth_axis][depth_axis]);
  const double first_dtdz = trial.arrival(*task_.setup().first_p).dtdz_s_km;
  const PhaseInfo* best = nullptr;
  double best_size = kRenameWithinSigmas;
  for (const PhaseInfo* candidate : task_.setup().candidates) {
    const double size = trial.size(*candidate);
    // Commoner phases come first, and yield only to a clearly better fit.
    if (candidate == &present || candidate->weight <= 0 || size >= best_size) continue;
    // Where the depth is loose, some depth would make any late pick a depth phase, and the pick would then
    // seem to confirm it.
    const bool depth_phase = task_.setup().earth->traits(candidate->id).parent.has_value();
    const double looseness_s = std::abs(trial.arrival(*candidate).dtdz_s_km - first_dtdz) * depth_sigma_km;
    if (depth_phase && looseness_s > trial.sigma(*candidate)) continue;
    // The coda of P is so full of reflections that one of them is near almost any late pick. For a station's
    // first pick to be one of them, it must fit closely.
    const bool direct = candidate->direct_p || candidate->direct_s || candidate->name.starts_with("PK");
    const bool close = size < 1 && size * trial.sigma(*candidate) < 1;
    if (!direct && standard.evaluator.distance_deg(time.path) < kNearestReflectionDeg) continue;
    if (!direct && !close && !follows_another(solution, time)) continue;
    if (name_is_taken(solution, names, time.path, *candidate)) continue;
    best = candidate;
    best_size = size - 0.5;
  }
  return best;
}

}  // namespace relocd::solver
