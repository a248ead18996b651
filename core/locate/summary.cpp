#include "core/locate/summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/locate/depth.hpp"
#include "core/locate/network_quality.hpp"
#include "core/locate/review.hpp"
#include "core/locate/starts.hpp"

namespace relocd::solver {
namespace {

ObservationFit& fit_of(PickFit& pick, Quantity quantity) {
  if (quantity == Quantity::time) return pick.time_s;
  return quantity == Quantity::back_azimuth ? pick.back_azimuth_deg : pick.slowness_s_deg;
}

void add_clause(std::string& reason, std::string_view clause) {
  if (reason.find(clause) != std::string::npos) return;
  if (!reason.empty()) reason += "; ";
  reason += clause;
}

/// What is wrong with a pick wherever the source may be.
std::string reason_without_solution(const Pick& pick, bool known_phase) {
  if (!pick.defect.empty()) return pick.defect;
  if (!is_placed(pick)) return fmt::format("station {} has no valid position", pick.station);
  if (!known_phase)
    return pick.phase.empty() ? "no phase name" : fmt::format("no travel times for phase {}", pick.phase);
  if (!has_value(pick.time_s)) return "no arrival time";
  return pick.time_s.defining ? "" : "time not defining in the input";
}

std::string no_prediction_clause(const Solution& solution, const PhaseInfo& phase, NoPrediction why,
                                 double distance_deg) {
  return fmt::format("no {} at {:.2f}° from a source {:.1f} km deep: {}", phase.name, distance_deg,
                     solution.minimum.trial.depth_km, explain(why));
}

std::string outlier_clause(const Evaluator& evaluator, const Observation& observation) {
  static constexpr std::array<const char*, 3> kNames{"time", "back azimuth", "slowness"};
  static constexpr std::array<const char*, 3> kUnits{" s", "°", " s/deg"};
  const auto kind = static_cast<std::size_t>(observation.quantity);
  return fmt::format("outlier: {} residual {:+.2f}{} disagrees with the other picks", kNames[kind],
                     evaluator.residual(observation), kUnits[kind]);
}

std::string renaming_clause(const Solution& solution, const Evaluator& evaluator, const Observation& time) {
  const Path& path = solution.observations->paths()[time.path];
  if (path.named == nullptr) return fmt::format("no phase name: taken as {}", path.phase->name);
  const EarthModel& earth = *solution.observations->setup().earth;
  const double distance_deg = evaluator.distance_deg(time.path);
  const Arrival as_named = earth.arrival(path.named->id, distance_deg, solution.minimum.trial.depth_km);
  const std::string why = as_named.missing != NoPrediction::none
                              ? no_prediction_clause(solution, *path.named, as_named.missing, distance_deg)
                              : fmt::format("as {} its residual is {:+.1f} s", path.named->name,
                                            time.value - solution.minimum.trial.time_s - as_named.time_s);
  return fmt::format("renamed from {} to {}: {}", path.named->name, path.phase->name, why);
}

void explain_observation(const Solution& solution, const Evaluator& evaluator, std::size_t index,
                         PickFit& pick) {
  const Observation& observation = (*solution.observations)[index];
  const Path& path = solution.observations->paths()[observation.path];
  const Verdict verdict = solution.verdicts[index];
  if (observation.quantity == Quantity::time && path.phase != path.named) {
    add_clause(pick.reason, renaming_clause(solution, evaluator, observation));
  }
  if (observation.quantity == Quantity::slowness && path.from_incidence) {
    add_clause(pick.reason, "slowness taken from the angle of incidence");
  }
  if (verdict == Verdict::underfoot) {
    add_clause(pick.reason, "back azimuth not used: the source is under the station");
  } else if (verdict == Verdict::no_weight) {
    add_clause(pick.reason, kNoWeightClause);
  } else if (verdict == Verdict::no_prediction ||
             (verdict == Verdict::outlier && evaluator.predicted(observation) != Predicted::as_named)) {
    add_clause(pick.reason, no_prediction_clause(solution, *path.phase, evaluator.missing(observation.path),
                                                 evaluator.distance_deg(observation.path)));
  } else if (verdict == Verdict::outlier) {
    add_clause(pick.reason, outlier_clause(evaluator, observation));
  }
}

/// Names, geometry, residuals and reasons.
std::vector<PickFit> pick_fits(const Task& task, const Solution& solution, const Evaluator& evaluator) {
  const Observations& observations = *solution.observations;
  const LocalFrame& epicentre = solution.minimum.trial.epicentre;
  const Bearings bearings = observations.predictor().bearings(epicentre);
  std::vector<PickFit> fits(task.event.picks.size());
  std::size_t next_path = 0;
  for (std::size_t i = 0; i < fits.size(); ++i) {
    const Pick& pick = task.event.picks[i];
    const bool has_path =
        next_path < observations.paths().size() && observations.paths()[next_path].pick == i;
    const Path* path = has_path ? &observations.paths()[next_path] : nullptr;
    const bool known_phase = has_path && !path->azimuth_only;
    fits[i].phase = known_phase ? path->phase->name : std::string_view(pick.phase);
    fits[i].reason = reason_without_solution(pick, known_phase);
    fits[i].weight = 0;
    if (has_path) {
      fits[i].distance_deg = evaluator.distance_deg(next_path);
      fits[i].event_to_station_deg = bearings.event_to_station_deg[next_path];
      fits[i].station_to_event_deg = bearings.station_to_event_deg[next_path];
      ++next_path;
    } else if (is_placed(pick)) {
      const LocalFrame station = local_frame(pick.position->point);
      fits[i].distance_deg = distance_deg(epicentre.up, station.up);
      fits[i].event_to_station_deg = azimuth_deg(epicentre, station.up);
      fits[i].station_to_event_deg = azimuth_deg(station, epicentre.up);
    }
  }
  for (std::size_t i = 0; i < observations.all().size(); ++i) {
    const Observation& observation = observations[i];
    PickFit& pick = fits[observations.paths()[observation.path].pick];
    const bool used = solution.verdicts[i] == Verdict::used;
    fit_of(pick, observation.quantity).used = used;
    if (used || evaluator.predicted(observation) == Predicted::as_named) {
      fit_of(pick, observation.quantity).residual = evaluator.residual(observation);
    }
    explain_observation(solution, evaluator, i, pick);
  }
  return fits;
}

/// Weights, importances, and the counts and sums over what was used.
void add_used(const Solution& solution, const Influence& influence, Location& location) {
  const Observations& observations = *solution.observations;
  const std::vector<Observation>& rows = solution.misfit->rows();
  std::vector<StationBearing> stations;
  stations.reserve(rows.size());
  double squares_s2 = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Path& path = observations.paths()[rows[row].path];
    PickFit& pick = location.picks[path.pick];
    fit_of(pick, rows[row].quantity).importance = influence.importance[row];
    if (rows[row].quantity == Quantity::time || !pick.time_s.used) {
      stations.push_back({*pick.event_to_station_deg, *pick.distance_deg});
    }
    if (rows[row].quantity != Quantity::time) continue;
    pick.weight = 1 / solution.misfit->sigma(row);
    squares_s2 += *pick.time_s.residual * *pick.time_s.residual;
    ++location.defining_phases;
    if (observations.setup().earth->traits(path.phase->id).parent) ++location.depth_phases;
  }
  if (const int freedom = location.defining_phases - location.fit.free_parameters; freedom > 0) {
    location.sdobs_s = std::sqrt(squares_s2 / freedom);
  }
  location.network = network_quality(std::move(stations));
}

std::optional<double> wadati_ratio(const Solution& solution) {
  std::vector<bool> used(solution.verdicts.size());
  int s_times = 0;
  for (std::size_t i = 0; i < used.size(); ++i) {
    const Observation& observation = (*solution.observations)[i];
    used[i] = solution.verdicts[i] == Verdict::used;
    s_times += used[i] && solution.observations->phase_of(observation).direct_s ? 1 : 0;
  }
  if (s_times < 3) return std::nullopt;
  const std::optional<WadatiLine> line = wadati_line(direct_arrivals(*solution.observations, used));
  return line ? std::optional(line->vp_vs) : std::nullopt;
}

}  // namespace

Location summarise(const Task& task, const Solution& solution, Workspace& workspace) {
  std::optional<Evaluator> fuller;
  Evaluator* evaluator = &workspace.evaluator_for(solution.observations);
  if (!evaluator->covers_all()) evaluator = &fuller.emplace(*solution.observations, true);
  MisfitSurface surface(*solution.misfit, *evaluator);

  Location location{.fit = surface.fit(solution.minimum, solution.held),
                    .termination = solution.minimum.termination,
                    .iterations = solution.iterations,
                    .misfit = solution.misfit};
  const Influence influence = surface.influence(solution.minimum.trial, solution.held);
  location.picks = pick_fits(task, solution, *evaluator);
  add_used(solution, influence, location);
  location.depth_phase_depth_km = depth_from_depth_phases(solution, *evaluator);
  location.wadati_vp_vs = wadati_ratio(solution);
  return location;
}

Location failed(const Event& event, const Setup& setup, std::string why) {
  Location location{.failure = std::move(why)};
  location.picks.reserve(event.picks.size());
  for (const Pick& pick : event.picks) {
    location.picks.push_back(
        {.phase = pick.phase,
         .reason = reason_without_solution(pick, setup.find_phase(pick.phase) != nullptr)});
  }
  return location;
}

std::string unused_picks_note(const std::vector<PickFit>& picks) {
  constexpr std::size_t kMostReasons = 3;
  std::vector<std::string_view> reasons;
  int unused = 0;
  for (const PickFit& pick : picks) {
    if (pick.reason.empty() || pick.time_s.used) continue;
    ++unused;
    if (reasons.size() <= kMostReasons && std::ranges::count(reasons, pick.reason) == 0)
      reasons.push_back(pick.reason);
  }
  if (unused == 0) return {};
  std::string list;
  for (std::size_t i = 0; i < reasons.size(); ++i)
    add_clause(list, i < kMostReasons ? reasons[i] : "and more");
  return fmt::format(" ({} of {} picks not used: {})", unused, picks.size(), list);
}

}  // namespace relocd::solver
