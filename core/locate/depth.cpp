#include "core/locate/depth.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/locate/review.hpp"

namespace relocd::solver {
namespace {

/// The data reject a depth that costs more χ² than this: the 90% point for one dimension.
constexpr double kDepthRejectedAbove = 2.71;
/// The same for two dimensions.
constexpr double kOutsideEllipse = 4.61;

/// Whether the fit is bad, and a held depth would spare just enough observations to tell which is to blame.
bool hides_a_blunder(const Task& task, const Solution& solution) {
  const double limit = task.setup().outlier_sigmas;
  return task.options().outliers && solution.minimum.equations.cost > limit * limit &&
         std::ssize(solution.misfit->rows()) - task.unknowns() == kLeastRedundancyForOutliers - 1;
}

/// The depth at which `reflected` follows `direct` by `delay_s`, by Newton's method from `depth_km`.
std::optional<double> depth_of_delay(const Setup& setup, PhaseId direct, PhaseId reflected,
                                     double distance_deg, double delay_s, double depth_km) {
  constexpr int kMostSteps = 12;
  for (int step = 0; step < kMostSteps; ++step) {
    const Arrival early = setup.earth->arrival(direct, distance_deg, depth_km);
    const Arrival late = setup.earth->arrival(reflected, distance_deg, depth_km);
    const double slope = late.dtdz_s_km - early.dtdz_s_km;
    if (early.missing != NoPrediction::none || late.missing != NoPrediction::none || slope <= 0) break;
    const double down_km = (delay_s - (late.time_s - early.time_s)) / slope;
    // The next step would be far shorter still.
    if (std::abs(down_km) < 0.2) return std::max(depth_km + down_km, 0.0);
    depth_km = std::clamp(depth_km + down_km, 0.1, setup.earth->max_depth_km());
  }
  return std::nullopt;
}

/// The same from the solution's own residuals, if it is near enough for their derivatives to hold.
std::optional<double> depth_nearby(const Solution& solution, const Evaluator& at_solution,
                                   const Observation& early, const Observation& late) {
  constexpr double kNearKm = 5;
  if (at_solution.predicted(early) != Predicted::as_named ||
      at_solution.predicted(late) != Predicted::as_named)
    return std::nullopt;
  std::array<double, kResidualColumn + 1> direct{};
  std::array<double, kResidualColumn + 1> reflected{};
  at_solution.fill_row(early, direct.data());
  at_solution.fill_row(late, reflected.data());
  const double down_km =
      (reflected[kResidualColumn] - direct[kResidualColumn]) / (reflected[depth_axis] - direct[depth_axis]);
  if (!(std::abs(down_km) < kNearKm)) return std::nullopt;
  return std::max(solution.minimum.trial.depth_km + down_km, 0.0);
}

}  // namespace

std::string FallbackDepth::description() const {
  return fmt::format("{:g} km, {}", depth_km, from_input ? "the input's depth" : "the model's default depth");
}

FallbackDepth fallback_depth(const InputOrigin& origin, const Setup& setup) {
  const auto [top_km, bottom_km] = setup.depth_limits_km;
  if (origin.depth_km && *origin.depth_km >= top_km && *origin.depth_km <= bottom_km)
    return {*origin.depth_km, true};
  return {std::clamp(setup.options.default_depth_km, top_km, bottom_km), false};
}

std::optional<DepthHold> hold_if_unresolved(const Task& task, const Solution& solution,
                                            Workspace& workspace) {
  MisfitSurface surface(*solution.misfit, workspace.evaluator_for(solution.observations));
  const Covariance covariance =
      resolve(surface.information(solution.minimum).curvature, solution.held).covariance;
  const double sigma_km = std::sqrt(covariance.matrix[depth_axis][depth_axis]);
  const double most_km = task.options().max_depth_sigma_km;
  const FallbackDepth fallback = fallback_depth(task.event.origin, task.setup());
  if (hides_a_blunder(task, solution)) {
    Trial start = solution.minimum.trial;
    start.depth_km = fallback.depth_km;
    return DepthHold{start, "too few observations both to solve for depth and to find the bad one: held at " +
                                fallback.description()};
  }
  if (covariance.bounded(depth_axis) && sigma_km <= most_km) return std::nullopt;
  Held held = solution.held;
  held[depth_axis] = true;
  const Minimum level = descend(surface, at_depth(solution.minimum, fallback.depth_km, held),
                                solution.misfit->descent_options(held));
  if (level.equations.cost - solution.minimum.equations.cost > kDepthRejectedAbove) return std::nullopt;

  const std::string why =
      covariance.bounded(depth_axis)
          ? fmt::format("the data give depth only to ±{:.0f} km (one standard deviation; the limit is {:g})",
                        sigma_km, most_km)
          : "the data do not resolve depth";
  DepthHold hold{level.trial, fmt::format("{}: held at {}", why, fallback.description())};

  // The ellipse of a held depth takes that depth as certain, so say what hangs on it.
  const Vector4 per_km = step_between(level.trial, at_depth(level, fallback.depth_km + 1, held));
  if (const double drift = std::hypot(per_km[north_axis], per_km[east_axis]); drift >= 0.05) {
    hold.reason += fmt::format("; each 10 km of error in it moves the epicentre {:.1f} km", 10 * drift);
  }
  const Matrix4 spread = resolve(level.equations.curvature, held).covariance.matrix;
  if (epicentral_distance2(spread, step_between(level.trial, solution.minimum.trial)) > kOutsideEllipse) {
    hold.free_minimum = Alternative{solution.observations->hypocentre_at(solution.minimum.trial),
                                    solution.minimum.equations.cost - level.equations.cost};
  }
  return hold;
}

void surface_if_near(Solution& solution, Workspace& workspace) {
  constexpr double kNearKm = 0.3;
  constexpr double kAsWell = 1e-3;
  const double top_km = solution.observations->setup().depth_limits_km[0];
  if (solution.minimum.trial.depth_km == top_km || solution.minimum.trial.depth_km > top_km + kNearKm) return;
  Held held = solution.held;
  held[depth_axis] = true;
  MisfitSurface surface(*solution.misfit, workspace.evaluator_for(solution.observations));
  const Minimum level =
      descend(surface, at_depth(solution.minimum, top_km, held), solution.misfit->descent_options(held));
  if (level.equations.cost < solution.minimum.equations.cost + kAsWell) solution.minimum = level;
}

std::optional<std::string> limit_reached(const Solution& solution) {
  if (solution.held[depth_axis] || !held_or_limited(solution)[depth_axis]) return std::nullopt;
  const double depth_km = solution.minimum.trial.depth_km;
  const bool top = depth_km <= solution.observations->setup().depth_limits_km[0];
  return fmt::format("the best fit is at or {} limit: held at {:g} km",
                     top ? "above the upper depth" : "below the lower depth", depth_km);
}

std::optional<double> depth_from_depth_phases(const Solution& solution, const Evaluator& at_solution) {
  const Observations& observations = *solution.observations;
  const Setup& setup = observations.setup();
  const auto is_defining_time = [](const Observation& o) {
    return o.defining && o.quantity == Quantity::time;
  };
  std::vector<double> depths_km;
  for (const Observation& late : observations.all()) {
    const PhaseInfo& reflected = observations.phase_of(late);
    const std::optional<PhaseId> parent = setup.earth->traits(reflected.id).parent;
    if (!parent || !is_defining_time(late)) continue;

    const Vec3 station = observations.paths()[late.path].station;
    const Observation* early = nullptr;
    for (const Observation& other : observations.all()) {
      const Path& path = observations.paths()[other.path];
      if (path.station.z == station.z && path.station.x == station.x && is_defining_time(other) &&
          path.phase->family == setup.phase(*parent).family &&
          (early == nullptr || other.value < early->value)) {
        early = &other;
      }
    }
    if (early == nullptr || late.value <= early->value) continue;
    std::optional<double> depth_km = depth_nearby(solution, at_solution, *early, late);
    if (!depth_km) {
      depth_km = depth_of_delay(setup, observations.phase_of(*early).id, reflected.id,
                                at_solution.distance_deg(late.path), late.value - early->value,
                                std::max(solution.minimum.trial.depth_km, 1.0));
    }
    if (depth_km) depths_km.push_back(*depth_km);
  }
  if (depths_km.empty()) return std::nullopt;
  std::ranges::sort(depths_km);
  return (depths_km[depths_km.size() / 2] + depths_km[(depths_km.size() - 1) / 2]) / 2;
}

}  // namespace relocd::solver
