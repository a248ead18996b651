#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "daemon/css/time.hpp"
#include "daemon/formats/read/readers.hpp"

namespace relocd::formats {
namespace {

void set_jdate(css::Row& row) {
  if (const auto time = row.number("time")) row.set("jdate", css::jdate_of(*time));
}

std::string with_network(std::string_view net, std::string_view sta) {
  const bool bare = !sta.empty() && sta.find('.') == std::string_view::npos;
  return bare && !net.empty() ? fmt::format("{}.{}", net, sta) : std::string(sta);
}

void put_in_network(css::Row& row, std::string_view net) {
  for (const std::string_view column : {"sta", "refsta"}) {
    if (row.layout().find(column)) row.set(column, with_network(net, row.text(column)));
  }
}

/// origin repeats its first mb, Ms and ML.
void copy_magnitude(const css::Row& netmag, css::Row& origin) {
  const std::string_view type = netmag.text("magtype");
  const std::string column = lower(type);
  const bool broadband = type == "mB";
  if ((column != "mb" && column != "ms" && column != "ml") || broadband || origin.has(column)) return;
  origin.set(column, netmag.number("magnitude"));
  origin.set(column + "id", netmag.text("magid"));
}

}  // namespace

bool is_web_page(const TextInput& input) {
  const std::string head = lower(input.head());
  return head.find("<pre") != std::string::npos || head.find("<html") != std::string::npos;
}

std::string without_markup(std::string_view line) {
  constexpr std::array<std::pair<std::string_view, char>, 5> kEntities{
      {{"&lt;", '<'}, {"&gt;", '>'}, {"&amp;", '&'}, {"&quot;", '"'}, {"&nbsp;", ' '}}};
  std::string text;
  while (!line.empty()) {
    const bool tag = line.size() > 2 && line[0] == '<' && (line[1] == '/' || line[1] >= 'A');
    const auto entity =
        std::ranges::find_if(kEntities, [&](const auto& e) { return line.starts_with(e.first); });
    if (tag) {
      line.remove_prefix(std::min(line.find('>'), line.size() - 1) + 1);
    } else if (entity != kEntities.end()) {
      text += entity->second;
      line.remove_prefix(entity->first.size());
    } else {
      text += line.front();
      line.remove_prefix(1);
    }
  }
  return text;
}

void check_row(css::Row& row) {
  css::clear_na_values(row);
  if (const auto fault = css::fault_of(row)) throw BadLine(*fault);
}

Reading::Reading(TextInput& text, std::filesystem::path name, const ReadOptions& options, RowSink& sink,
                 ReadLog& log)
    : input_(&text), name_(std::move(name)), options_(&options), sink_(&sink), log_(&log) {}

std::string Reading::plain_name() const {
  const std::filesystem::path name = lower(name_.filename().string());
  return name.extension() == ".gz" ? name.stem() : name;
}

void Reading::begin() { sink_->begin_file(name_, std::filesystem::absolute(name_).lexically_normal()); }

void Reading::begin_table(std::string_view database) {
  sink_->begin_file(name_, std::filesystem::absolute(name_).lexically_normal().parent_path() / database);
}

void Reading::for_each_line(const std::function<void(std::string_view)>& read) {
  while (true) {
    try {
      const std::optional<std::string_view> line = input_->next_line();
      if (!line) return;
      read(*line);
    } catch (const BadLine& error) {
      report(input_->line_number(), error.what());
    }
  }
}

void Reading::report(std::int64_t line, std::string_view cause) {
  log_->add_problem(name_.string(), line, cause);
}

void Reading::note(std::string_view text) { log_->add_note(fmt::format("{}: {}", name_.string(), text)); }

std::string Reading::station_code(std::string_view net, std::string_view sta) const {
  return with_network(options_->network_codes ? net : options_->network, sta);
}

std::string Reading::pick_station_code(std::string_view net, std::string_view sta) {
  std::string code = station_code(net, sta);
  if (!net.empty() && !sta.empty()) sink_->add_pick_network(net, code);
  return code;
}

void Reading::emit(css::Row& row) {
  css::clear_na_values(row);
  if (!options_->network.empty()) put_in_network(row, options_->network);
  if (const auto fault = css::fault_of(row)) {
    report(row.line(), *fault);
  } else {
    sink_->add(row);
  }
  if (options_->progress && input_->bytes_read() != bytes_shown_) {
    bytes_shown_ = input_->bytes_read();
    options_->progress(bytes_shown_, 0);
  }
}

void Reading::emit(BulletinEvent& event) {
  const std::string_view evid = event.event.text("evid");
  for (css::Row& netmag : event.netmags) {
    netmag.set("evid", evid);
    if (css::Row* origin = find_row(event.origins, "orid", netmag.text("orid")))
      copy_magnitude(netmag, *origin);
  }
  for (css::Row& origin : event.origins) {
    origin.set("evid", evid);
    set_jdate(origin);
    const auto count = std::ranges::count(event.assocs, origin.text("orid"),
                                          [](const css::Row& assoc) { return assoc.text("orid"); });
    if (count > 0) origin.set("nass", count);
  }
  for (css::Row& arrival : event.arrivals) set_jdate(arrival);

  sink_->begin_event();
  emit(event.event);
  for (auto* rows : {&event.origins, &event.origerrs, &event.netmags, &event.arrivals, &event.assocs}) {
    for (css::Row& row : *rows) emit(row);
  }
}

}  // namespace relocd::formats
