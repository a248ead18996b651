#pragma once

// Numbers as a reader wants them. What is missing is empty text.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/uncertainty/ellipsoid.hpp"

namespace relocd::report {

/// With a true minus sign, and none on a zero.
std::string fixed(std::optional<double> value, int decimals);
/// Three significant digits, or a whole number from 100 up, and at most three decimals.
std::string rounded(std::optional<double> value);
/// "90%" for 0.9.
std::string percent(double share);
/// A co-location index, never rounded up to a threshold such as 10 that it falls short of.
std::string index_text(std::optional<double> index);
/// "1 pick", "2 picks".
std::string counted(std::int64_t count, std::string_view noun);

/// "1998-05-11 10:13:42.00", in UTC.
std::string time_text(std::optional<double> time_s, int decimals = 2);
/// "40 s", "12 min", "3.5 h".
std::string duration_text(double span_s);
/// "27.0780° N 71.7190° E"
std::string place_text(const std::optional<LatLon>& place, int decimals = 4);
/// "12.3 × 8.10 km, strike 35°"
std::string ellipse_text(const std::optional<Ellipse>& ellipse);

}  // namespace relocd::report
