#pragma once

#include <span>
#include <string>

namespace relocd::formats {

enum class NpyType {
  half,   ///< "<f2": three significant digits, up to 65504.
  single  ///< "<f4"
};

/// A NumPy .npy file of version 1.0, in C order. A value too large for the type, and NaN, become its largest
/// finite value. Throws std::invalid_argument if the shape does not match the values.
std::string to_npy(std::span<const double> values, std::span<const int> shape, NpyType type);

}  // namespace relocd::formats
