#pragma once

// Times and spans as options give them. Bad text is a UsageError that names the option.

#include <optional>
#include <string>
#include <string_view>

namespace relocd::cli {

/// Epoch seconds from an ISO time, which is UTC unless it says otherwise.
std::optional<double> time_option(std::string_view option, const std::optional<std::string>& text);

/// Seconds from a number and a unit: "90s", "15m", "12h", "30d", "2w". A bare "0" is allowed.
std::optional<double> span_option(std::string_view option, const std::optional<std::string>& text);

}  // namespace relocd::cli
