#include "core/locate/locator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/locate/depth.hpp"
#include "core/locate/review.hpp"
#include "core/locate/search.hpp"
#include "core/locate/summary.hpp"

namespace relocd {
namespace solver {
namespace {

bool gives_epicentre(const InputOrigin& origin) {
  return origin.epicentre && std::abs(origin.epicentre->lat_deg) <= 90 &&
         std::isfinite(origin.epicentre->lon_deg);
}

bool is_number(std::optional<double> value) { return value && std::isfinite(*value); }

/// What the input and the options hold, whether or not the input has a value for it.
Held asked_to_hold(const InputOrigin& origin, const LocateOptions& options) {
  const bool epicentre = origin.hold_epicentre || options.hold_epicentre;
  return {epicentre, epicentre, origin.hold_depth || options.hold_depth,
          origin.hold_time || options.hold_time};
}

/// What there is to locate with.
struct Evidence {
  int observations = 0;
  int times = 0;
  bool any_azimuth = false;
  bool several_stations = false;

  template <class IsUsed>
  Evidence(const Observations& all, const IsUsed& is_used) {
    const Vec3* station = nullptr;
    for (std::size_t i = 0; i < all.all().size(); ++i) {
      if (!is_used(i)) continue;
      ++observations;
      times += all[i].quantity == Quantity::time ? 1 : 0;
      any_azimuth = any_azimuth || all[i].quantity == Quantity::back_azimuth;
      const Vec3& here = all.paths()[all[i].path].station;
      several_stations = several_stations || (station != nullptr && norm(here - *station) > 0);
      station = &here;
    }
  }

  /// The unknowns other than depth. With no times, the origin time is beyond reach and is not asked for.
  [[nodiscard]] int needed(const Held& held) const {
    return std::max((held[north_axis] ? 0 : 2) + (held[time_axis] || (times == 0 && any_azimuth) ? 0 : 1), 1);
  }

  /// Why it is not enough, if it is not.
  [[nodiscard]] std::optional<std::string> shortfall(const Held& held) const {
    if (observations < needed(held)) {
      return fmt::format("too few observations: {} usable, and at least {} needed", observations,
                         needed(held));
    }
    if (!held[north_axis] && !several_stations && !any_azimuth) {
      return "all usable picks are from one station, and none has a defining back azimuth";
    }
    return std::nullopt;
  }
};

std::optional<std::string> missing_held_value(const InputOrigin& origin, const Held& held) {
  if (held[north_axis] && !gives_epicentre(origin))
    return "the epicentre is to be held, but the input origin has none";
  if (held[time_axis] && !is_number(origin.time_s))
    return "the origin time is to be held, but the input origin has none";
  return std::nullopt;
}

bool is_finite(const Location& location) {
  const Fit& fit = location.fit;
  double sum = fit.chi2 + fit.hypocentre.epicentre.lat_deg + fit.hypocentre.epicentre.lon_deg +
               fit.hypocentre.depth_km + fit.hypocentre.time_s + location.sdobs_s.value_or(0);
  for (const auto& row : fit.covariance.matrix) sum += row[0] + row[1] + row[2] + row[3];
  return std::isfinite(sum);
}

/// An ellipse rests on the stated errors, so around a fit this bad it would look sound and mean nothing.
std::optional<std::string> absurdity_of(const Location& location, const Task& task) {
  if (!task.options().outliers || task.held[north_axis] || task.held[time_axis]) return std::nullopt;
  double worst_s = 0;
  for (const PickFit& pick : location.picks) {
    if (pick.time_s.used) worst_s = std::max(worst_s, std::abs(*pick.time_s.residual));
  }
  // Where outliers could be removed, what is left was found no worse than the rest, and gets more patience.
  const int freedom = location.fit.observations - location.fit.free_parameters;
  const bool absurd = freedom < kLeastRedundancyForOutliers
                          ? worst_s > 5 && location.fit.squares > 36
                          : location.sdobs_s.value_or(worst_s) > 12 && location.fit.squares > 25 * freedom;
  if (!absurd) return std::nullopt;
  return fmt::format(
      "the picks do not fit one source, and the bad ones cannot be told from the good: the best fit leaves "
      "residuals of up to {:.0f} s",
      worst_s);
}

/// One call of Locator::locate or Locator::restore.
class LocationRun {
 public:
  LocationRun(const std::shared_ptr<const Setup>& setup, const Event& event, bool may_name)
      : task_{.event = event,
              .observations = std::make_shared<const Observations>(setup, event, may_name),
              .held = asked_to_hold(event.origin, setup->options),
              .trace = setup->options.trace ? &trace_ : nullptr} {}

  Location locate() {
    const Evidence evidence(*task_.observations,
                            [&](std::size_t i) { return (*task_.observations)[i].defining; });
    if (const auto why = missing_held_value(origin(), task_.held)) return failure(*why);
    if (const auto why = evidence.shortfall(task_.held)) {
      Location location = failure(*why);
      *location.failure += unused_picks_note(location.picks);
      return location;
    }
    if (evidence.times == 0 && task_.observations->reference_time_s() == 0 && !is_number(origin().time_s)) {
      return failure("neither the input origin nor any pick has a time");
    }

    const Trial given = choose_start(evidence);
    const std::vector<Appraisal> approaches =
        approach_minima(task_, given, gives_epicentre(origin()), workspace_);
    for (const Appraisal& other : std::span(approaches).subspan(1)) other_starts_.push_back(other.trial);
    solve_from(approaches.front().trial, approaches.front().iterations);
    decide_depth();
    if (gives_epicentre(origin()) && task_.options().starts == Starts::many) {
      if (const auto input = as_good_as_solution(solution_, given, workspace_))
        alternatives_.push_back(*input);
    }
    Location location = finish();
    if (const auto why = absurdity_of(location, task_)) return failure(*why, location);
    return location;
  }

  Location restore() {
    if (!gives_epicentre(origin()) || !is_number(origin().depth_km) || !is_number(origin().time_s)) {
      return failure("the origin lacks an epicentre, a depth or a time");
    }
    if (task_.held[depth_axis]) depth_kind_ = DepthKind::held_as_given;
    const Hypocentre given{*origin().epicentre, *origin().depth_km, *origin().time_s};
    solution_ = solution_as_given(task_, task_.observations->trial_at(given), workspace_);
    Location location = finish();
    location.fit.hypocentre = given;
    return location;
  }

 private:
  [[nodiscard]] const InputOrigin& origin() const { return task_.event.origin; }
  [[nodiscard]] Location failure(std::string_view why) const {
    return failed(task_.event, task_.setup(), std::string(why));
  }

  /// A failure that keeps what an attempt found out about the picks.
  [[nodiscard]] Location failure(std::string_view why, const Location& attempt) const {
    Location result = failure(why);
    for (std::size_t i = 0; i < result.picks.size(); ++i) result.picks[i].reason = attempt.picks[i].reason;
    return result;
  }

  void hold_depth(std::string reason) {
    task_.held[depth_axis] = true;
    depth_kind_ = DepthKind::held_by_locator;
    depth_reason_ = std::move(reason);
  }

  /// The input origin, made good where it is wanting. Holds the depth if it is plain already that it must be.
  Trial choose_start(const Evidence& evidence) {
    const FallbackDepth fallback = fallback_depth(origin(), task_.setup());
    Hypocentre start{.epicentre = gives_epicentre(origin()) ? *origin().epicentre : LatLon{},
                     .depth_km = fallback.depth_km,
                     .time_s = task_.observations->reference_time_s()};
    if (is_number(origin().time_s) && (task_.held[time_axis] || evidence.times == 0))
      start.time_s = *origin().time_s;

    if (task_.held[depth_axis] && is_number(origin().depth_km)) {
      depth_kind_ = DepthKind::held_as_given;
      start.depth_km = *origin().depth_km;
    } else if (task_.held[depth_axis]) {
      hold_depth("the depth is to be held, but the input gives none: held at " + fallback.description());
    } else if (evidence.observations == evidence.needed(task_.held) ||
               (!evidence.several_stations && !task_.held[north_axis] &&
                task_.options().depth == DepthPolicy::automatic)) {
      hold_depth("too few observations to solve for depth: held at " + fallback.description());
    } else {
      // At the very surface the direct waves leave horizontally, and give no slope in depth to follow.
      const auto [top_km, bottom_km] = task_.setup().depth_limits_km;
      start.depth_km = std::max(start.depth_km, std::min(top_km + 1, bottom_km));
    }
    return task_.observations->trial_at(start);
  }

  void solve_from(const Trial& start, int iterations_before) {
    solution_ = settle(task_, start, workspace_);
    solution_.iterations += iterations_before;
    if (task_.options().starts == Starts::many)
      alternatives_ = search_around(task_, solution_, other_starts_, workspace_);
  }

  void decide_depth() {
    if (task_.held[depth_axis]) return;
    surface_if_near(solution_, workspace_);
    if (task_.options().depth == DepthPolicy::automatic) {
      if (std::optional<DepthHold> hold = hold_if_unresolved(task_, solution_, workspace_)) {
        hold_depth(std::move(hold->reason));
        solve_from(hold->start, solution_.iterations);
        if (hold->free_minimum) alternatives_.insert(alternatives_.begin(), *hold->free_minimum);
        return;
      }
    }
    if (std::optional<std::string> reason = limit_reached(solution_)) {
      hold_depth(std::move(*reason));
      solution_.held = task_.held;
    }
  }

  Location finish() {
    Location location = summarise(task_, solution_, workspace_);
    if (!is_finite(location)) return failure("the picks hold numbers too large to compute with");
    const Evidence used(*solution_.observations,
                        [&](std::size_t i) { return solution_.verdicts[i] == Verdict::used; });
    if (const auto why = used.shortfall(task_.held))
      return failure(*why + unused_picks_note(location.picks), location);

    // What is held is returned to the last digit.
    Hypocentre& hypocentre = location.fit.hypocentre;
    if (task_.held[north_axis])
      hypocentre.epicentre = {origin().epicentre->lat_deg, wrap_180(origin().epicentre->lon_deg)};
    if (task_.held[time_axis]) hypocentre.time_s = *origin().time_s;
    location.depth_kind = depth_kind_;
    location.depth_reason = std::move(depth_reason_);
    location.alternatives = std::move(alternatives_);
    for (TraceStep& step : trace_) step.hypocentre.time_s += task_.observations->reference_time_s();
    location.trace = std::move(trace_);
    return location;
  }

  std::vector<TraceStep> trace_;
  Task task_;
  Workspace workspace_;
  std::vector<Trial> other_starts_;
  Solution solution_;
  std::vector<Alternative> alternatives_;
  DepthKind depth_kind_ = DepthKind::free;
  std::string depth_reason_;
};

std::optional<std::string> wrong_number_of_picks(const Event& event, const LocateOptions& options) {
  if (event.picks.empty()) return "the origin has no picks";
  if (std::ssize(event.picks) <= options.max_picks) return std::nullopt;
  return fmt::format("{} picks are more than the limit of {} (locate.max_picks)", event.picks.size(),
                     options.max_picks);
}

}  // namespace
}  // namespace solver

Locator::Locator(std::shared_ptr<const EarthModel> earth, ErrorOptions errors, LocateOptions options,
                 std::shared_ptr<const Corrections> corrections)
    : setup_(std::make_shared<const solver::Setup>(std::move(earth), std::move(errors), std::move(options),
                                                   std::move(corrections))) {}

Location Locator::locate(const Event& event) const {
  if (auto why = solver::wrong_number_of_picks(event, setup_->options)) {
    return solver::failed(event, *setup_, std::move(*why));
  }
  return solver::LocationRun(setup_, event, setup_->options.reidentify).locate();
}

Location Locator::restore(const Event& event) const {
  return solver::LocationRun(setup_, event, false).restore();
}

}  // namespace relocd
