#include "daemon/css/time.hpp"

#include <fmt/format.h>

#include <charconv>
#include <chrono>
#include <cmath>

namespace relocd::css {
namespace {

constexpr double kYear1S = -62135596800;
constexpr double kYear10000S = 253402300800;

bool in_calendar(double time_s) { return time_s >= kYear1S && time_s < kYear10000S; }

/// Reads a time's text from left to right. Whatever does not match stays unread.
class TimeScanner {
 public:
  explicit TimeScanner(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }

  /// Takes one character, if it is among `choices`.
  bool take(std::string_view choices) {
    if (rest_.empty() || choices.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  bool integer(std::size_t fewest_digits, std::size_t most_digits, int& value) {
    const std::size_t count = std::min(leading_digits(), most_digits);
    if (count < fewest_digits) return false;
    std::from_chars(rest_.data(), rest_.data() + count, value);
    rest_.remove_prefix(count);
    return true;
  }

  /// The digits after a decimal mark.
  double fraction() {
    const std::string text = "0." + std::string(rest_.substr(0, leading_digits()));
    rest_.remove_prefix(text.size() - 2);
    double value = 0;
    std::from_chars(text.data(), text.data() + text.size(), value);
    return value;
  }

 private:
  [[nodiscard]] std::size_t leading_digits() const {
    return std::min(rest_.find_first_not_of("0123456789"), rest_.size());
  }

  std::string_view rest_;
};

std::optional<double> scan_date_s(TimeScanner& text) {
  int year = 0;
  int month = 0;
  int day = 0;
  const bool read = text.integer(4, 4, year) && text.take("-/") && text.integer(1, 2, month) &&
                    text.take("-/") && text.integer(1, 2, day);
  return read ? epoch_of_date(year, month, day) : std::nullopt;
}

std::optional<double> scan_clock_s(TimeScanner& text) {
  int hour = 0;
  int minute = 0;
  int second = 0;
  double fraction = 0;
  if (!text.integer(1, 2, hour) || !text.take(":") || !text.integer(2, 2, minute)) return std::nullopt;
  if (text.take(":")) {
    if (!text.integer(2, 2, second)) return std::nullopt;
    if (text.take(".,")) fraction = text.fraction();
  }
  if (hour > 24 || minute > 59 || second > 60) return std::nullopt;
  return 3600 * hour + 60 * minute + second + fraction;
}

/// How far the zone is ahead of UTC.
std::optional<double> scan_zone_s(TimeScanner& text) {
  text.take(" ");
  if (text.done() || text.take("Zz")) return 0;
  const int sign = text.take("+") ? 1 : text.take("-") ? -1 : 0;
  int hours = 0;
  int minutes = 0;
  if (sign == 0 || !text.integer(2, 2, hours)) return std::nullopt;
  if ((text.take(":") || !text.done()) && !text.integer(2, 2, minutes)) return std::nullopt;
  if (hours > 14 || minutes > 59) return std::nullopt;
  return sign * (3600 * hours + 60 * minutes);
}

}  // namespace

std::optional<double> epoch_of_date(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return kSecondsPerDay * static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

std::optional<std::int64_t> jdate_of(double time_s) {
  using std::chrono::sys_days;
  if (!in_calendar(time_s)) return std::nullopt;
  const sys_days day{std::chrono::days(static_cast<std::int64_t>(std::floor(time_s / kSecondsPerDay)))};
  const std::chrono::year year = std::chrono::year_month_day(day).year();
  return 1000 * static_cast<int>(year) + (day - sys_days(year / 1 / 1)).count() + 1;
}

std::optional<double> parse_iso_time(std::string_view text) {
  TimeScanner scanner(text);
  const std::optional<double> date_s = scan_date_s(scanner);
  if (!date_s) return std::nullopt;
  const std::optional<double> clock_s = scanner.take("Tt ") ? scan_clock_s(scanner) : 0;
  const std::optional<double> zone_s = scan_zone_s(scanner);
  if (!clock_s || !zone_s || !scanner.done()) return std::nullopt;
  return *date_s - *zone_s + *clock_s;
}

std::string format_iso_time(double time_s, int decimals) {
  if (!in_calendar(time_s)) return fmt::format("{} s", time_s);
  const std::int64_t ticks_per_second = std::llround(std::pow(10, decimals));
  const double whole_s = std::floor(time_s);
  const std::int64_t ticks = std::llround((time_s - whole_s) * static_cast<double>(ticks_per_second));
  const std::chrono::sys_seconds time{
      std::chrono::seconds(static_cast<std::int64_t>(whole_s) + ticks / ticks_per_second)};
  const auto day = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date(day);
  const std::chrono::hh_mm_ss clock(time - day);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}{}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     decimals > 0 ? fmt::format(".{:0{}}", ticks % ticks_per_second, decimals) : "");
}

}  // namespace relocd::css
