#include "daemon/report/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "daemon/css/time.hpp"

namespace relocd::report {

std::string fixed(std::optional<double> value, int decimals) {
  if (!value || !std::isfinite(*value)) return "";
  const double size = std::abs(*value);
  const std::string digits =
      size < 1e9 ? fmt::format("{:.{}f}", size, decimals) : fmt::format("{:.2e}", size);
  return *value < 0 && digits.find_first_not_of("0.") != std::string::npos ? "−" + digits : digits;
}

std::string rounded(std::optional<double> value) {
  const double size = std::abs(value.value_or(0));
  return fixed(value, size >= 99.95 || size < 0.0005 ? 0 : size >= 9.995 ? 1 : size >= 0.1 ? 2 : 3);
}

std::string percent(double share) { return fmt::format("{:g}%", 100 * share); }

std::string index_text(std::optional<double> index) {
  if (!index) return "";
  if (*index < 0.01) return "< 0.01";
  const double step = *index < 1 ? 0.01 : 0.1;
  const double next_whole = std::ceil(*index);
  const bool just_below = *index < next_whole && next_whole < 100;
  return fixed(just_below ? std::min(*index, next_whole - step) : *index, *index < 1 ? 2 : 1);
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string time_text(std::optional<double> time_s, int decimals) {
  if (!time_s || !css::jdate_of(*time_s)) return fixed(time_s, decimals);
  std::string text = css::format_iso_time(*time_s, decimals);
  text.pop_back();
  text[text.find('T')] = ' ';
  return text;
}

std::string duration_text(double span_s) {
  if (span_s < 100) return fixed(span_s, 0) + " s";
  return span_s < 6000 ? fixed(span_s / 60, 0) + " min" : fixed(span_s / 3600, 1) + " h";
}

std::string place_text(const std::optional<LatLon>& place, int decimals) {
  if (!place) return "";
  const double lon_deg = wrap_180(place->lon_deg);
  return fmt::format("{:.{}f}°\u00a0{} {:.{}f}°\u00a0{}", std::abs(place->lat_deg), decimals,
                     place->lat_deg < 0 ? 'S' : 'N', std::abs(lon_deg), decimals, lon_deg < 0 ? 'W' : 'E');
}

std::string ellipse_text(const std::optional<Ellipse>& ellipse) {
  if (!ellipse) return "";
  return fmt::format("{} × {} km, strike {}°", rounded(ellipse->semi_major_km),
                     rounded(ellipse->semi_minor_km), std::lround(ellipse->strike_deg) % 180);
}

}  // namespace relocd::report
