#include "daemon/report/markup.hpp"

#include <array>
#include <bit>
#include <optional>

namespace relocd::report {
namespace {

struct CodePoint {
  char32_t value = 0;
  std::size_t bytes = 1;
};

std::optional<CodePoint> first_code_point(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const std::size_t bytes = std::countl_one(byte(0));
  if (bytes == 0) return CodePoint{byte(0)};
  if (bytes == 1 || bytes > 4 || bytes > text.size()) return std::nullopt;
  char32_t value = byte(0) & (0x7fU >> bytes);
  for (std::size_t i = 1; i < bytes; ++i) {
    if (std::countl_one(byte(i)) != 1) return std::nullopt;
    value = value << 6 | (byte(i) & 0x3fU);
  }
  constexpr std::array<char32_t, 3> kLeastOfLength{0x80, 0x800, 0x10000};
  if (value < kLeastOfLength[bytes - 2] || value > 0x10ffff) return std::nullopt;
  return CodePoint{value, bytes};
}

bool may_be_shown(char32_t value) {
  const auto within = [&](char32_t first, char32_t last) { return value >= first && value <= last; };
  const bool control = value < 0x20 || within(0x7f, 0x9f);
  const bool sets_direction = within(0x202a, 0x202e) || within(0x2066, 0x2069);
  const bool barred_from_xml = within(0xd800, 0xdfff) || within(0xfffe, 0xffff);
  return !control && !sets_direction && !barred_from_xml;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::optional<CodePoint> next = first_code_point(text);
    const std::string_view bytes = text.substr(0, next ? next->bytes : 1);
    if (next && may_be_shown(next->value)) {
      result += bytes;
    } else {
      result += bytes == "\t" || bytes == "\n" || bytes == "\r" ? " " : "\uFFFD";
    }
    text.remove_prefix(bytes.size());
  }
  return result;
}

Markup::Markup(std::string_view text) {
  constexpr std::string_view kSpecial = "&<>\"'";
  constexpr std::array kEntities{"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
  for (const char letter : printable(text)) {
    if (const std::size_t special = kSpecial.find(letter); special != std::string_view::npos) {
      source_ += kEntities[special];
    } else {
      source_ += letter;
    }
  }
}

}  // namespace relocd::report
