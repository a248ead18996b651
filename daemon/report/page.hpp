#pragma once

// What all pages share. A page has no script, and fetches nothing.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/report/markup.hpp"

namespace relocd::report {

/// The way from a served page to the bulletin list, such as "../". Links are relative, so that they work
/// behind a proxy. A page that stands alone has none.
using SiteRoot = std::optional<std::string_view>;

std::string whole_page(std::string_view title, const Markup& body, SiteRoot root);

/// A page that only says what went wrong.
std::string message_page(std::string_view title, std::string_view message, SiteRoot root);

/// `text`, linked to the page of an origin if there is a site.
Markup origin_link(std::int64_t orid, const Markup& text, SiteRoot root);

/// Columns in which every cell is empty are left out.
class Table {
 public:
  enum class Holds { words, numbers, prose };
  struct Column {
    std::string_view heading;
    Holds holds = Holds::numbers;
  };

  explicit Table(std::vector<Column> columns) : columns_(std::move(columns)) {}

  /// `style` is a class of the style sheet.
  void add_row(std::vector<Markup> cells, std::string_view style = {});

  [[nodiscard]] bool empty() const { return rows_.empty(); }
  /// On a narrow screen a table scrolls sideways, or each of its rows wraps like a paragraph.
  enum class Narrow { scrolls, wraps };
  [[nodiscard]] Markup html(Narrow narrow = Narrow::scrolls) const;

 private:
  struct Row {
    std::vector<Markup> cells;
    std::string_view style;
  };

  std::vector<Column> columns_;
  std::vector<Row> rows_;
};

}  // namespace relocd::report
