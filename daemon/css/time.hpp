#pragma once

// Epoch seconds (UTC, without leap seconds, negative before 1970) and the calendar.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace relocd::css {

inline constexpr double kSecondsPerDay = 86400;

/// Midnight at the start of a day. Empty if there is no such date.
std::optional<double> epoch_of_date(int year, int month, int day);

/// The day of a time as yyyyddd. Empty outside the years 1 to 9999.
std::optional<std::int64_t> jdate_of(double time_s);

/// Reads "2020-09-13", or that with "T" or a blank and "hh:mm", "hh:mm:ss" or "hh:mm:ss.fff", then optionally
/// "Z" or an offset such as "+02:00". Slashes may stand for the hyphens. Second 60 and hour 24 carry over.
std::optional<double> parse_iso_time(std::string_view text);

/// "2020-09-13T12:26:40.123Z", rounded to `decimals` (0 to 6) with the carry taken through to the date.
std::string format_iso_time(double time_s, int decimals = 3);

}  // namespace relocd::css
