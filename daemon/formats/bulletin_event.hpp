#pragma once

#include <string_view>
#include <vector>

#include "daemon/css/row.hpp"

namespace relocd::formats {

/// Everything about one event: the unit in which ISF, GSE2.0 and QuakeML are read, and every format is
/// written.
struct BulletinEvent {
  css::Row event{css::Table::event};
  std::vector<css::Row> origins;
  std::vector<css::Row> origerrs;
  std::vector<css::Row> netmags;
  std::vector<css::Row> arrivals;
  std::vector<css::Row> assocs;
};

/// The first of `rows` that has `text` in `column`, or null.
template <class Rows>
auto* find_row(Rows& rows, std::string_view column, std::string_view text) {
  for (auto& row : rows) {
    if (row.text(column) == text) return &row;
  }
  return decltype(rows.data()){};
}

}  // namespace relocd::formats
