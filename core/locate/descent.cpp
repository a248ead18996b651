#include "core/locate/descent.hpp"

#include <algorithm>
#include <cmath>
#include <string>

namespace relocd::solver {
namespace {

// Derivatives say little about what lies beyond these.
constexpr double kLongestStepKm = 3000;
constexpr double kLongestDepthStepKm = 300;
// While the epicentre is this far from home, the residuals say nothing of depth.
constexpr double kFarFromHomeKm = 200;

double horizontal_km(const Vector4& step) {
  return std::sqrt(step[north_axis] * step[north_axis] + step[east_axis] * step[east_axis]);
}

/// The best step among those that change the depth by `down_km`. `solve` takes a gradient and what is held.
template <class Solve>
Vector4 step_with_depth(const NormalEquations& equations, Held held, double down_km, const Solve& solve) {
  held[depth_axis] = true;
  Vector4 gradient = equations.gradient;
  for (int i = 0; i < 4; ++i) gradient[i] -= equations.curvature[i][depth_axis] * down_km;
  Vector4 step = solve(gradient, held);
  step[depth_axis] = down_km;
  return step;
}

/// The damped step, kept within the depth limits and to a length that the derivatives can speak for.
Vector4 bounded_step(const Minimum& at, const DescentOptions& options, double damping) {
  const auto solve = [&](const Vector4& gradient, const Held& held) {
    return options.damping == Damping::epsilon
               ? epsilon_step(at.equations.curvature, gradient, held, damping)
               : marquardt_step(at.equations.curvature, gradient, held, damping);
  };
  Vector4 step = solve(at.equations.gradient, options.held);
  if (!options.held[depth_axis]) {
    const auto [top_km, bottom_km] = options.depth_limits_km;
    const double down_km =
        std::clamp(step[depth_axis], std::max(top_km - at.trial.depth_km, -kLongestDepthStepKm),
                   std::min(bottom_km - at.trial.depth_km, kLongestDepthStepKm));
    if (down_km != step[depth_axis]) step = step_with_depth(at.equations, options.held, down_km, solve);
    if (horizontal_km(step) > kFarFromHomeKm) {
      const Vector4 level = step_with_depth(at.equations, options.held, 0, solve);
      if (horizontal_km(level) > kFarFromHomeKm && at.equations.gain(level) > 1) step = level;
    }
  }
  if (const double length_km = horizontal_km(step); length_km > kLongestStepKm) {
    for (double& part : step) part *= kLongestStepKm / length_km;
  }
  return step;
}

/// Rounding must not leave a depth just short of its limit, or past it.
Trial within_limits(Trial trial, const DescentOptions& options) {
  if (options.held[depth_axis]) return trial;
  constexpr double kRoundingKm = 1e-9;
  const auto [top_km, bottom_km] = options.depth_limits_km;
  if (trial.depth_km < top_km + kRoundingKm) trial.depth_km = top_km;
  if (trial.depth_km > bottom_km - kRoundingKm) trial.depth_km = bottom_km;
  return trial;
}

void record(const DescentOptions& options, int iteration, const Trial& trial, double cost, double damping,
            bool accepted) {
  if (options.trace == nullptr) return;
  options.trace->push_back({.stage = std::string(options.stage),
                            .iteration = iteration,
                            .hypocentre = {lat_lon(trial.epicentre.up), trial.depth_km, trial.time_s},
                            .misfit = cost,
                            .damping = damping,
                            .accepted = accepted});
}

bool heads_for_known(const Minimum& at, const Vector4& step, const DescentOptions& options) {
  if (options.known.empty()) return false;
  const Trial target = stepped(at.trial, step);
  return std::ranges::any_of(options.known, [&](const Minimum& known) {
    return at.equations.cost >= known.equations.cost &&
           quadratic_form(known.equations.curvature, step_between(known.trial, target)) <
               options.known_within;
  });
}

/// λ, after Nielsen: it falls while the gain is as expected, and rises ever faster while steps fail.
class MarquardtDamping {
 public:
  [[nodiscard]] double lambda() const { return lambda_; }

  /// `ratio` is the gain that `step` made over the gain expected of it.
  void update(double ratio, const Vector4& step, const Matrix4& curvature) {
    if (ratio > 0.25) {
      if (ratio > 0.75) lambda_ /= 5;
      growth_ = 2;
      return;
    }
    // A λ equal to the curvature along the step halves it, whatever the scale of the problem.
    const double length2 = inner(step, step) - step[time_axis] * step[time_axis];
    const double along_step = quadratic_form(curvature, step) / std::max(length2, 1e-18);
    lambda_ = growth_ * (lambda_ + along_step) - along_step;
    growth_ = ratio > 0 ? 2 : 2 * growth_;
  }

 private:
  double lambda_ = 0;
  double growth_ = 2;
};

void marquardt_descent(Objective& objective, Minimum& best, const DescentOptions& options) {
  MarquardtDamping damping;
  while (true) {
    const Vector4 undamped = bounded_step(best, options, 0);
    const Vector4 step = damping.lambda() > 0 ? bounded_step(best, options, damping.lambda()) : undamped;
    const double expected = best.equations.gain(step);
    if (!(expected > options.tolerance)) {
      const bool level = best.equations.gain(undamped) <= std::max(options.tolerance, 0.01);
      best.termination = level ? Termination::converged : Termination::at_kink;
      return;
    }
    best.known = heads_for_known(best, undamped, options);
    if (best.known || best.iterations >= options.max_iterations) {
      best.termination = Termination::iteration_limit;
      return;
    }

    const Trial trial = within_limits(stepped(best.trial, step), options);
    const NormalEquations equations = objective.linearise(trial);
    const double gain = best.equations.cost - equations.cost;
    record(options, ++best.iterations, trial, equations.cost, damping.lambda(), gain > 0);
    damping.update(gain / expected, step, best.equations.curvature);
    if (gain > 0) {
      best.trial = trial;
      best.equations = equations;
    }
  }
}

/// A kink in depth raises λ until the epicentre cannot move either, so the descent goes on along the kink.
void slide_along_kink(Objective& objective, Minimum& best, const DescentOptions& options) {
  DescentOptions level = options;
  level.held[depth_axis] = true;
  while (best.termination == Termination::at_kink) {
    const double before = best.equations.cost;
    marquardt_descent(objective, best, level);
    if (best.termination == Termination::iteration_limit) return;
    best.termination = Termination::at_kink;
    if (before - best.equations.cost < 100 * options.tolerance) return;
    marquardt_descent(objective, best, options);
  }
}

/// Geiger's method and its ε damping, which take every step, for better or worse.
void unguarded_descent(Objective& objective, Minimum& last, const DescentOptions& options) {
  constexpr double kFirstEpsilon = 1e-3;
  double epsilon = 0;
  while (true) {
    const Vector4 step = bounded_step(last, options, epsilon);
    if (!(last.equations.gain(step) > options.tolerance)) return;
    if (last.iterations >= options.max_iterations) {
      last.termination = Termination::iteration_limit;
      return;
    }
    const double before = last.equations.cost;
    last.trial = within_limits(stepped(last.trial, step), options);
    last.equations = objective.linearise(last.trial);
    record(options, ++last.iterations, last.trial, last.equations.cost, epsilon, true);
    if (options.damping == Damping::epsilon && last.equations.cost > before) {
      epsilon = epsilon == 0 ? kFirstEpsilon : epsilon * (1 + 1.0 * last.iterations / options.max_iterations);
    }
  }
}

}  // namespace

Trial stepped(const Trial& from, const Vector4& step) {
  Trial to{from.epicentre, from.depth_km + step[depth_axis], from.time_s + step[time_axis]};
  if (step[north_axis] != 0 || step[east_axis] != 0) {
    const Vec3 up = moved(from.epicentre, {step[north_axis], step[east_axis]});
    to.epicentre = local_frame((1 / norm(up)) * up);
  }
  return to;
}

Vector4 step_between(const Trial& from, const Trial& to) {
  const Offset offset = offset_between(from.epicentre, to.epicentre.up);
  return {offset.north_km, offset.east_km, to.depth_km - from.depth_km, to.time_s - from.time_s};
}

Minimum descend(Objective& objective, const Trial& start, const DescentOptions& options) {
  Minimum minimum{.trial = within_limits(start, options)};
  minimum.equations = objective.linearise(minimum.trial);
  record(options, 0, minimum.trial, minimum.equations.cost, 0, true);
  if (std::ranges::count(options.held, false) == 0) {
    minimum.termination = Termination::nothing_free;
  } else if (options.damping != Damping::levenberg_marquardt) {
    unguarded_descent(objective, minimum, options);
  } else {
    marquardt_descent(objective, minimum, options);
    if (!options.held[depth_axis]) slide_along_kink(objective, minimum, options);
  }
  return minimum;
}

Trial at_depth(const Minimum& from, double depth_km, Held held) {
  const auto solve = [&](const Vector4& gradient, const Held& fixed) {
    return marquardt_step(from.equations.curvature, gradient, fixed, 0);
  };
  Vector4 step = step_with_depth(from.equations, held, depth_km - from.trial.depth_km, solve);
  if (horizontal_km(step) > kFarFromHomeKm) {
    held[north_axis] = held[east_axis] = true;
    step = step_with_depth(from.equations, held, step[depth_axis], solve);
  }
  Trial trial = stepped(from.trial, step);
  trial.depth_km = depth_km;
  return trial;
}

}  // namespace relocd::solver
