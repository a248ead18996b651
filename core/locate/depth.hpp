#pragma once

#include <optional>
#include <string>

#include "core/locate/solution.hpp"

namespace relocd::solver {

/// A depth for the locator to hold, and why.
struct DepthHold {
  Trial start;
  std::string reason;
  /// The minimum at free depth, if its epicentre lies outside the 90% ellipse of the held one.
  std::optional<Alternative> free_minimum;
};

/// "10 km, the model's default depth" or "33 km, the input's depth": what an unresolved depth is held at.
struct FallbackDepth {
  double depth_km = 0;
  bool from_input = false;

  [[nodiscard]] std::string description() const;
};

FallbackDepth fallback_depth(const InputOrigin& origin, const Setup& setup);

/// For DepthPolicy::automatic: holds a free depth that the data do not resolve, unless they reject the depth
/// at which it would be held.
std::optional<DepthHold> hold_if_unresolved(const Task& task, const Solution& solution, Workspace& workspace);

/// Moves a free depth that lies just under the upper limit onto it, if that fits as well. Direct waves from
/// the surface have no slope in depth, so a descent toward it never quite arrives.
void surface_if_near(Solution& solution, Workspace& workspace);

/// Why a free depth rests on a limit, if it does.
std::optional<std::string> limit_reached(const Solution& solution);

/// The depth that the delays of depth phases behind their direct phases give by themselves: the median over
/// the defining pairs.
std::optional<double> depth_from_depth_phases(const Solution& solution, const Evaluator& at_solution);

}  // namespace relocd::solver
