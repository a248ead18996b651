#include "daemon/formats/npy.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>

namespace relocd::formats {
namespace {

float saturated(double value, double largest) {
  return static_cast<float>(value < largest ? std::max(value, -largest) : largest);
}

// IEEE 754 binary16, rounded to nearest.
std::uint32_t half_bits(double value) {
  const float clamped = saturated(value, 65504);
  const float size = std::abs(clamped);
  const std::uint32_t sign = clamped < 0 ? 0x8000 : 0;
  if (size < 0x1p-14F) return sign | static_cast<std::uint32_t>(std::lround(size * 0x1p24F));
  // The exponent's bias goes from 127 to 15, and a carry from the dropped bits rightly runs into it.
  return sign | ((std::bit_cast<std::uint32_t>(size) - (112U << 23) + 0x1000) >> 13);
}

char* put_little_endian(char* out, std::uint32_t bits, int bytes) {
  for (int i = 0; i < bytes; ++i) *out++ = static_cast<char>(bits >> (8 * i));
  return out;
}

std::string npy_header(std::span<const int> shape, NpyType type) {
  std::string header("\x93NUMPY\x01\0\0\0", 10);
  header += type == NpyType::half ? "{'descr': '<f2'" : "{'descr': '<f4'";
  header += ", 'fortran_order': False, 'shape': (";
  for (const int count : shape) header += std::to_string(count) + ", ";
  header += ")}";
  constexpr std::size_t kAlignment = 64;
  header.resize((header.size() / kAlignment + 1) * kAlignment - 1, ' ');
  header += '\n';
  put_little_endian(&header[8], header.size() - 10, 2);
  return header;
}

}  // namespace

std::string to_npy(std::span<const double> values, std::span<const int> shape, NpyType type) {
  std::size_t size = 1;
  for (const int count : shape) size *= count;
  if (size != values.size()) throw std::invalid_argument("an array's shape does not match its values");

  std::string file = npy_header(shape, type);
  const std::size_t start = file.size();
  file.resize(start + size * (type == NpyType::half ? 2 : 4));
  char* out = file.data() + start;
  if (type == NpyType::half) {
    for (const double value : values) out = put_little_endian(out, half_bits(value), 2);
  } else {
    for (const double value : values) {
      out = put_little_endian(
          out, std::bit_cast<std::uint32_t>(saturated(value, std::numeric_limits<float>::max())), 4);
    }
  }
  return file;
}

}  // namespace relocd::formats
