#include "daemon/db/named_rows.hpp"

#include <algorithm>

namespace relocd::db {
namespace {

/// A field of COPY's text format, as CopyRows writes it.
std::optional<std::string> unescaped_field(std::string_view field) {
  if (field == "\\N") return std::nullopt;
  std::string value;
  for (std::size_t i = 0; i < field.size(); ++i) {
    const bool escaped = field[i] == '\\';
    const char letter = escaped ? field[++i] : field[i];
    value += escaped ? std::string_view("\t\n\r\\")[std::string_view("tnr\\").find(letter)] : letter;
  }
  return value;
}

}  // namespace

std::vector<std::string> NamedRows::columns() const {
  std::vector<std::string> names;
  for (std::size_t first = 0; first < columns_.size();) {
    const std::size_t end = std::min(columns_.find(", ", first), columns_.size());
    names.push_back(columns_.substr(first, end - first));
    first = end + 2;
  }
  return names;
}

std::vector<std::vector<std::optional<std::string>>> NamedRows::values() const {
  std::vector<std::vector<std::optional<std::string>>> rows;
  bool row_ended = true;
  for (std::string_view rest = rows_.text(); !rest.empty();) {
    if (row_ended) rows.emplace_back();
    const std::size_t end = rest.find_first_of("\t\n");
    rows.back().push_back(unescaped_field(rest.substr(0, end)));
    row_ended = rest[end] == '\n';
    rest.remove_prefix(end + 1);
  }
  return rows;
}

}  // namespace relocd::db
