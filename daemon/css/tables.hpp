#pragma once

// The tables that files are read into and written from: those of CSS3.0, and relocd's own that users fill.
// Readers, writers and the import's SQL all work from these descriptions. `lddate` is left out: it is the
// database's own record of when a row was written.

#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

namespace relocd::css {

/// In the order in which an import writes them.
enum class Table {
  site,
  affiliation,
  known_site,
  arrival,
  event,
  origin,
  origerr,
  netmag,
  assoc,
  ground_truth
};

inline constexpr std::array kTables{Table::site,  Table::affiliation, Table::known_site, Table::arrival,
                                    Table::event, Table::origin,      Table::origerr,    Table::netmag,
                                    Table::assoc, Table::ground_truth};

enum class Type {
  id,  ///< Names a row. It is text here, since not every format numbers its rows.
  integer,
  day,  ///< yyyyddd
  real,
  time,  ///< Epoch seconds.
  text,
  truth,  ///< The text "true" or "false".
};

struct Column {
  std::string_view name;
  Type type = Type::real;
  int width = 0;     ///< In a CSS3.0 flat file; 0 if it is not there.
  int kb_width = 0;  ///< In a KB Core flat file.
  int decimals = 0;
  double na = -1;  ///< What a flat file holds for a missing number.
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  std::string_view id_kind;  ///< For an id, what it names: "orid", "evid", "arid" or "magid".

  [[nodiscard]] bool holds_text() const {
    return type == Type::id || type == Type::text || type == Type::truth;
  }
};

struct TableLayout {
  std::string_view name;
  std::string_view sql_name;
  std::vector<std::string_view> key;  ///< A key column that is not required is stored as NA when missing.
  std::vector<std::string_view> required;  ///< A row without these means nothing.
  std::vector<Column> columns;

  /// False for relocd's own tables, which have neither a flat form nor an lddate.
  [[nodiscard]] bool is_standard() const { return name == sql_name; }
  [[nodiscard]] bool is_key(std::string_view column) const;
  [[nodiscard]] std::optional<std::size_t> find(std::string_view column) const;
};

const TableLayout& layout_of(Table table);

}  // namespace relocd::css
