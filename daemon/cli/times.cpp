#include "daemon/cli/times.hpp"

#include <fmt/core.h>

#include <charconv>
#include <map>

#include "daemon/cli/command.hpp"
#include "daemon/css/time.hpp"

namespace relocd::cli {

std::optional<double> time_option(std::string_view option, const std::optional<std::string>& text) {
  if (!text) return std::nullopt;
  if (const auto time_s = css::parse_iso_time(*text)) return time_s;
  throw UsageError(
      fmt::format("{}: \"{}\" is not a time such as 2024-03-01 or 2024-03-01T02:30:00Z", option, *text));
}

std::optional<double> span_option(std::string_view option, const std::optional<std::string>& text) {
  if (!text) return std::nullopt;
  if (*text == "0") return 0;
  const std::map<std::string_view, double> unit_s{
      {"s", 1}, {"m", 60}, {"h", 3600}, {"d", css::kSecondsPerDay}, {"w", 7 * css::kSecondsPerDay}};
  constexpr double kLongestS = 1000 * 366 * css::kSecondsPerDay;
  double number = -1;
  const char* end = text->data() + text->size();
  const auto unit = unit_s.find({std::from_chars(text->data(), end, number).ptr, end});
  if (unit != unit_s.end() && number >= 0 && number * unit->second <= kLongestS) return number * unit->second;
  throw UsageError(fmt::format("{}: \"{}\" is not a span such as 90s, 15m, 12h, 30d or 2w", option, *text));
}

}  // namespace relocd::cli
