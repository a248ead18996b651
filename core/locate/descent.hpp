#pragma once

// The descent to a minimum. It knows of hypocentres, and nothing of picks.

#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "core/earth/geodesy.hpp"
#include "core/locate/normal_equations.hpp"
#include "core/locate/options.hpp"

namespace relocd::solver {

/// A hypocentre in the solver's terms, in which the poles and the date line are nothing special.
struct Trial {
  LocalFrame epicentre;
  double depth_km = 0;
  double time_s = 0;  ///< After the event's reference time, since epoch seconds would waste digits.
};

Trial stepped(const Trial& from, const Vector4& step);
Vector4 step_between(const Trial& from, const Trial& to);

/// A function to minimise.
class Objective {
 public:
  virtual ~Objective() = default;
  virtual NormalEquations linearise(const Trial& trial) = 0;
};

/// Where a descent ended.
struct Minimum {
  Trial trial;
  NormalEquations equations;
  Termination termination = Termination::converged;
  int iterations = 0;
  bool known = false;  ///< It was given up on the way to one of DescentOptions::known.
};

struct DescentOptions {
  Held held{};
  std::array<double, 2> depth_limits_km{};
  Damping damping = Damping::levenberg_marquardt;
  int max_iterations = 100;
  /// The descent ends when a step promises a smaller gain. For χ², this is within 0.003 standard deviations.
  double tolerance = 1e-5;

  /// Minima not worth finding again, and the squared Mahalanobis distance that counts as reaching one.
  std::span<const Minimum> known;
  double known_within = 0;

  std::vector<TraceStep>* trace = nullptr;  ///< Its times are those of Trial.
  std::string_view stage;
};

/// Allocates nothing, except for a trace. Under Levenberg-Marquardt damping the cost never rises.
Minimum descend(Objective& objective, const Trial& start, const DescentOptions& options);

/// The point at another depth that fits best according to the equations at `from`.
Trial at_depth(const Minimum& from, double depth_km, Held held);

}  // namespace relocd::solver
