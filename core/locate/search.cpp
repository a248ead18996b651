#include "core/locate/search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "core/locate/starts.hpp"

namespace relocd::solver {
namespace {

/// Minima within this Δχ² of the best are reported: the 99% point for three dimensions.
constexpr double kNearlyAsGood = 11.34;
constexpr std::size_t kMostAlternatives = 5;

double epicentres_apart_km(const Trial& a, const Trial& b) {
  return kKmPerDeg * distance_deg(a.epicentre.up, b.epicentre.up);
}

/// Approaches from the few of `points` that look best and are not neighbours of each other.
void approach_from_best(RobustMisfit& misfit, const std::vector<Vec3>& points, Trial trial, std::size_t count,
                        std::vector<Appraisal>& found) {
  std::vector<Appraisal> appraisals;
  appraisals.reserve(points.size());
  for (const Vec3 point : points) {
    trial.epicentre = local_frame(point);
    appraisals.push_back(misfit.appraise(trial));
  }
  std::ranges::stable_sort(appraisals, {}, &Appraisal::score);
  appraisals.resize(std::min(appraisals.size(), count));
  for (const Appraisal& appraisal : appraisals) found.push_back(misfit.approach(appraisal.trial));
}

/// Puts the best first. An approach stops short of its minimum, so a later one must win by a margin.
void promote_best(std::vector<Appraisal>& found, int redundancy) {
  constexpr double kClearlyBetter = 2;
  // With nothing to spare every minimum fits exactly, and the data have no say between them.
  if (redundancy <= 0 && found.front().misfits == 0 && found.front().scale == 1) return;
  const auto best = std::ranges::min_element(found, {}, &Appraisal::score);
  if (best->score < found.front().score - kClearlyBetter) std::iter_swap(found.begin(), best);
}

/// A fit that could be a false one: it is bad, or there are so few observations that any place may fit.
bool is_doubtful(const Appraisal& appraisal, int redundancy) {
  return appraisal.scale > 2 || redundancy - 3 * appraisal.misfits <= 3;
}

/// While the fit stays poor, tries whether it is a compromise with a few blunders.
void seek_consensus(RobustMisfit& misfit, std::vector<Appraisal>& found) {
  constexpr int kMostTries = 3;
  for (int tries = 0; tries < kMostTries && found.front().scale > 1.5; ++tries) {
    const std::optional<Trial> start = misfit.consensus_near(found.front().trial);
    if (!start) return;
    const double score_before = found.front().score;
    found.push_back(misfit.approach(*start));
    promote_best(found, misfit.redundancy());
    if (found.front().score == score_before) return;
  }
}

/// The stations that have a defining time, the latest to record first. Empty if there are more than `most`.
std::vector<Vec3> stations_latest_first(const Observations& observations, std::size_t most) {
  std::vector<Observation> times = observations.all();
  std::erase_if(times, [](const Observation& o) { return !o.defining || o.quantity != Quantity::time; });
  std::ranges::stable_sort(times, {}, &Observation::value);
  std::vector<Vec3> stations;
  for (const Observation& time : times) {
    const Vec3 station = observations.paths()[time.path].station;
    if (std::ranges::none_of(stations, [&](Vec3 other) { return norm(other - station) == 0; }))
      stations.push_back(station);
    if (stations.size() > most) return {};
  }
  std::ranges::reverse(stations);
  return stations;
}

/// In a small network a bad clock, or two blunders, spread over every residual until none stands out. So
/// while the fit is bad, this tries without each station, each pair, and the latest few, whose core phases
/// may have been called P.
void leave_stations_out(const Task& task, Evaluator& evaluator, RobustMisfit& misfit, double depth_km,
                        std::vector<Appraisal>& found) {
  constexpr double kBadScale = 3;
  constexpr std::size_t kMostStations = 16;
  if (found.front().scale < kBadScale) return;
  const std::vector<Vec3> stations = stations_latest_first(*task.observations, kMostStations);
  Trial start = found.front().trial;
  start.depth_km = depth_km;
  std::vector<Appraisal> fits;
  const auto try_without = [&](std::span<const Vec3> left_out) {
    RobustMisfit rest(task, evaluator, left_out);
    if (rest.redundancy() < 1) return;
    const Appraisal theirs = rest.approach(start);
    if (theirs.scale >= kBadScale) return;
    const Appraisal all = misfit.appraise(theirs.trial);
    if (all.scale < kBadScale) fits.push_back(misfit.approach(all.trial));
  };
  for (std::size_t i = 0; i < stations.size(); ++i) {
    try_without({&stations[i], 1});
    for (std::size_t j = 0; j < i; ++j) try_without(std::array{stations[i], stations[j]});
    if (i > 2 && 2 * i < stations.size()) try_without({stations.data(), i});
  }
  if (fits.empty()) return;
  found.push_back(std::ranges::min(fits, {}, &Appraisal::score));
  promote_best(found, misfit.redundancy());
}

/// The minima of one frozen misfit, as descents from many starts find them.
class MinimumFinder {
 public:
  MinimumFinder(const Task& task, const Solution& solution, Evaluator& evaluator)
      : task_(task),
        surface_(*solution.misfit, evaluator),
        options_(solution.misfit->descent_options(solution.held)),
        minima_{solution.minimum} {
    options_.trace = task.trace;
    options_.stage = "search";
  }

  /// The first is the solution's own.
  [[nodiscard]] const std::vector<Minimum>& minima() const { return minima_; }

  /// `known_within` is as in DescentOptions.
  void descend_from(const Trial& start, double known_within) {
    DescentOptions options = options_;
    options.known = minima_;
    options.known_within = known_within;
    // Most descents lead nowhere, and need not get there exactly.
    options.tolerance = 0.01;
    options.max_iterations = std::min(options.max_iterations, 30);
    Minimum minimum = descend(surface_, start, options);
    if (minimum.known || minimum.equations.cost > best_cost() + 3 * kNearlyAsGood) return;
    options.tolerance = options_.tolerance;
    options.max_iterations = options_.max_iterations;
    minimum = descend(surface_, minimum.trial, options);
    if (!minimum.known) minima_.push_back(minimum);
  }

  /// Steps up and down from the solution through held depths, for as long as the fit leaves any hope, and
  /// frees the depth wherever it is good.
  void climb_depth_ladder() {
    const std::vector<double> rungs = ladder_km();
    const auto first_below = std::ranges::upper_bound(rungs, minima_.front().trial.depth_km);
    follow_rungs(first_below, rungs.end());
    follow_rungs(std::make_reverse_iterator(first_below), rungs.rend());
  }

 private:
  [[nodiscard]] double best_cost() const {
    return std::ranges::min(minima_, {}, [](const Minimum& m) { return m.equations.cost; }).equations.cost;
  }

  /// The limits, round depths between them, and each side of the Moho, which often parts two minima.
  [[nodiscard]] std::vector<double> ladder_km() const {
    const auto [top_km, bottom_km] = options_.depth_limits_km;
    const double moho_km = task_.setup().earth->moho_km().value_or(35);
    std::vector<double> rungs{top_km, 0.1 * moho_km, 0.4 * moho_km, 0.8 * moho_km, 1.25 * moho_km,
                              90,     170,           300,           500,           bottom_km};
    std::erase_if(rungs, [&](double km) {
      return km < options_.depth_limits_km[0] || km > options_.depth_limits_km[1];
    });
    std::ranges::sort(rungs);
    return rungs;
  }

  template <class Rung>
  void follow_rungs(Rung rung, Rung end) {
    constexpr double kHopeless = 60;
    DescentOptions level = options_;
    level.held[depth_axis] = true;
    level.tolerance = 1;
    Minimum last = minima_.front();
    for (; rung != end; ++rung) {
      if (*rung == last.trial.depth_km) continue;
      last = descend(surface_, at_depth(last, *rung, level.held), level);
      const double excess = last.equations.cost - best_cost();
      if (excess > kHopeless) return;
      if (excess < kNearlyAsGood + level.tolerance) descend_from(last.trial, 0.02);
    }
  }

  const Task& task_;
  MisfitSurface surface_;
  DescentOptions options_;
  std::vector<Minimum> minima_;
};

/// A false minimum is usually the mirror image of the true one in a line of stations, so the restarts lie
/// beyond the nearest station.
void restart_on_azimuths(const Solution& solution, Workspace& workspace, MinimumFinder& finder) {
  constexpr int kAzimuths = 4;
  const Evaluator& evaluator = workspace.at(solution);
  double nearest_deg = 180;
  for (const Observation& row : solution.misfit->rows()) {
    nearest_deg = std::min(nearest_deg, evaluator.distance_deg(row.path));
  }
  const double radius_km = std::clamp(2 * nearest_deg * kKmPerDeg, 10.0, 1000.0);
  for (int i = 0; i < kAzimuths; ++i) {
    const double azimuth = 2 * std::numbers::pi * (i + 0.5) / kAzimuths;
    finder.descend_from(
        stepped(solution.minimum.trial, {radius_km * std::cos(azimuth), radius_km * std::sin(azimuth), 0, 0}),
        1);
  }
}

/// A minimum other than the solution's.
struct Rival {
  Minimum minimum;
  double excess = 0;  ///< Of χ² + ln det C over the solution's.
};

/// Judges a minimum under the covariance that holds there, or places with large errors would win.
Rival rival_of(const Solution& solution, const Minimum& minimum, Evaluator& evaluator) {
  const double own_cost = solution.minimum.equations.cost;
  evaluator.move_to(minimum.trial);
  const bool nearby = quadratic_form(solution.minimum.equations.curvature,
                                     step_between(solution.minimum.trial, minimum.trial)) < kNearlyAsGood;
  // Between exact fits the determinant alone would decide, and overrule the start for no good reason.
  const bool exact = std::ssize(solution.misfit->rows()) <= std::ranges::count(solution.held, false);
  if (nearby || exact || !solution.misfit->is_stale_at(minimum, evaluator))
    return {minimum, minimum.equations.cost - own_cost};

  const FrozenMisfit misfit(solution.observations, solution.weights, minimum.trial, evaluator,
                            solution.held[time_axis]);
  MisfitSurface surface(misfit, evaluator);
  const Minimum moved = descend(surface, minimum.trial, misfit.descent_options(solution.held));
  return {moved,
          moved.equations.cost + misfit.log_determinant() - own_cost - solution.misfit->log_determinant()};
}

std::vector<Rival> find_rivals(const Task& task, const Solution& solution,
                               const std::vector<Trial>& other_starts, Workspace& workspace) {
  Evaluator& evaluator = workspace.at(solution);
  MinimumFinder finder(task, solution, evaluator);
  if (!solution.held[north_axis]) restart_on_azimuths(solution, workspace, finder);
  if (!solution.held[depth_axis]) finder.climb_depth_ladder();
  for (Trial start : other_starts) {
    if (solution.held[depth_axis]) start.depth_km = solution.minimum.trial.depth_km;
    finder.descend_from(start, 1);
  }
  std::vector<Rival> rivals;
  for (const Minimum& minimum : std::span(finder.minima()).subspan(1)) {
    rivals.push_back(rival_of(solution, minimum, evaluator));
  }
  return rivals;
}

/// Whether two minima are further apart than a standard deviation of either, and than a kilometre.
bool are_distinct(const Minimum& a, const Minimum& b) {
  return std::hypot(epicentres_apart_km(a.trial, b.trial), a.trial.depth_km - b.trial.depth_km) > 1 &&
         std::max(quadratic_form(a.equations.curvature, step_between(a.trial, b.trial)),
                  quadratic_form(b.equations.curvature, step_between(b.trial, a.trial))) > 1;
}

/// Whether a rival owes its place to lying under a station, where any back azimuth and slowness can be
/// fitted. With no observation to spare, that is no reason to leave a solution far away that fits nearly as
/// well.
bool is_only_underfoot(const Rival& rival, const Solution& solution) {
  constexpr double kUnderfootKm = 20;
  constexpr double kLevel90 = 4.61;
  const std::vector<Observation>& rows = solution.misfit->rows();
  if (std::ssize(rows) > std::ranges::count(solution.held, false) || rival.excess < -kLevel90) return false;
  return std::ranges::any_of(rows, [&](const Observation& row) {
    const auto km_from = [&](const Minimum& minimum) {
      return kKmPerDeg *
             distance_deg(minimum.trial.epicentre.up, solution.observations->paths()[row.path].station);
    };
    return row.quantity == Quantity::back_azimuth && km_from(rival.minimum) < kUnderfootKm &&
           km_from(solution.minimum) > kUnderfootKm;
  });
}

std::vector<Alternative> alternatives_among(const std::vector<Rival>& rivals, const Solution& solution) {
  std::vector<Alternative> alternatives;
  std::vector<const Minimum*> reported{&solution.minimum};
  for (const Rival& rival : rivals) {
    if (rival.excess > kNearlyAsGood || alternatives.size() == kMostAlternatives) break;
    if (rival.minimum.termination == Termination::iteration_limit) continue;
    if (!std::ranges::all_of(reported, [&](const Minimum* m) { return are_distinct(*m, rival.minimum); }))
      continue;
    reported.push_back(&rival.minimum);
    alternatives.push_back(
        {solution.observations->hypocentre_at(rival.minimum.trial), std::max(rival.excess, 0.0)});
  }
  return alternatives;
}

}  // namespace

std::vector<Appraisal> approach_minima(const Task& task, const Trial& given, bool has_epicentre,
                                       Workspace& workspace) {
  const bool many = task.options().starts == Starts::many;
  RobustMisfit misfit(task, workspace.evaluator_for(task.observations));
  std::vector<Appraisal> found;
  if (has_epicentre) found.push_back(misfit.approach(given));

  if (!task.held[north_axis] &&
      (found.empty() || (many && is_doubtful(found.front(), misfit.redundancy())))) {
    const Starter starter(*task.observations, given.depth_km);
    // A lone station's slowness also suits a source right under it, which is far less likely.
    if (misfit.redundancy() <= 0) approach_from_best(misfit, starter.single_station(), given, 1, found);
    approach_from_best(misfit, starter.all(), given, many ? 3 : 1, found);
    promote_best(found, misfit.redundancy());
    if (is_doubtful(found.front(), misfit.redundancy())) {
      approach_from_best(misfit, starter.coarse_globe(), given, 6, found);
      promote_best(found, misfit.redundancy());
    }
  }
  if (many && task.options().outliers) seek_consensus(misfit, found);
  // At the wrong depth, the very picks that know the right one look like blunders.
  if (many && !task.held[depth_axis] && (found.front().misfits > 0 || found.front().scale > 2)) {
    const auto [top_km, bottom_km] = task.setup().depth_limits_km;
    for (const double depth_km : {10.0, 120.0, 450.0}) {
      Trial start = found.front().trial;
      start.depth_km = std::clamp(depth_km, top_km, bottom_km);
      found.push_back(misfit.approach(start));
    }
    promote_best(found, misfit.redundancy());
  }
  if (many && task.options().outliers)
    leave_stations_out(task, workspace.evaluator_for(task.observations), misfit, given.depth_km, found);
  return found;
}

std::vector<Alternative> search_around(const Task& task, Solution& solution,
                                       const std::vector<Trial>& other_starts, Workspace& workspace) {
  constexpr int kMostMoves = 3;
  constexpr double kBetterBy = 1e-3;
  std::vector<Trial> starts = other_starts;
  for (int move = 0;; ++move) {
    std::vector<Rival> rivals = find_rivals(task, solution, starts, workspace);
    for (Rival& rival : rivals) {
      if (is_only_underfoot(rival, solution)) rival.excess = std::max(rival.excess, 0.0);
    }
    std::ranges::stable_sort(rivals, {}, &Rival::excess);
    if (rivals.empty() || rivals.front().excess > -kBetterBy || move == kMostMoves) {
      return alternatives_among(rivals, solution);
    }
    starts = {solution.minimum.trial};
    for (const Rival& rival : std::span(rivals).subspan(1)) starts.push_back(rival.minimum.trial);
    const int iterations = solution.iterations + rivals.front().minimum.iterations;
    solution = settle(task, rivals.front().minimum.trial, workspace);
    solution.iterations += iterations;
  }
}

std::optional<Alternative> as_good_as_solution(const Solution& solution, const Trial& place,
                                               Workspace& workspace) {
  constexpr int kFewToSpare = 6;
  constexpr double kLevel90 = 4.61;
  if (solution.held[north_axis] ||
      std::ssize(solution.misfit->rows()) - std::ranges::count(solution.held, false) > kFewToSpare) {
    return std::nullopt;
  }
  Trial start = solution.minimum.trial;
  start.epicentre = place.epicentre;
  MisfitSurface surface(*solution.misfit, workspace.evaluator_for(solution.observations));
  const Minimum there =
      descend(surface, start, solution.misfit->descent_options({true, true, true, solution.held[time_axis]}));
  const double excess = there.equations.cost - solution.minimum.equations.cost;
  const Matrix4 spread = resolve(solution.minimum.equations.curvature, solution.held).covariance.matrix;
  if (excess > kLevel90 ||
      epicentral_distance2(spread, step_between(solution.minimum.trial, there.trial)) < 2 * kLevel90)
    return std::nullopt;
  return Alternative{solution.observations->hypocentre_at(there.trial), std::max(excess, 0.0)};
}

}  // namespace relocd::solver
