#pragma once

// From the solver's terms to the user's.

#include <string>

#include "core/locate/solution.hpp"

namespace relocd::solver {

/// Everything but the depth's kind and reason, the alternatives and the trace.
Location summarise(const Task& task, const Solution& solution, Workspace& workspace);

/// A failure, with what can be said of each pick without a solution.
Location failed(const Event& event, const Setup& setup, std::string why);

/// For a failure's reason: " (of 7 picks, 3 not used: station XYZ is not in site; ...)", or nothing.
std::string unused_picks_note(const std::vector<PickFit>& picks);

}  // namespace relocd::solver
