#pragma once

// Symmetric matrices over some of the four axes of a hypocentre.

#include <array>

#include "core/locate/location.hpp"

namespace relocd {

using Vector4 = std::array<double, 4>;

/// A choice among the axes, indexed by Axis.
using Axes = std::array<bool, 4>;

inline constexpr Axes kEpicentreAxes{true, true, false, false};
inline constexpr Axes kDepthAxes{false, false, true, false};
inline constexpr Axes kSpaceAxes{true, true, true, false};
inline constexpr Axes kAllAxes{true, true, true, true};

constexpr int count_of(const Axes& axes) { return axes[0] + axes[1] + axes[2] + axes[3]; }
constexpr Axes either(const Axes& a, const Axes& b) {
  return {a[0] || b[0], a[1] || b[1], a[2] || b[2], a[3] || b[3]};
}
constexpr Axes without(const Axes& a, const Axes& b) {
  return {a[0] && !b[0], a[1] && !b[1], a[2] && !b[2], a[3] && !b[3]};
}
constexpr double dot(const Vector4& a, const Vector4& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
}

/// Whether every one of `axes` has a variance.
constexpr bool all_bounded(const Covariance& covariance, const Axes& axes) {
  return without(axes, either(covariance.held, covariance.unresolved)) == axes;
}

/// `from` moved by kilometres north, east and down, and by seconds.
Hypocentre displaced(const Hypocentre& from, const Vector4& shift);

/// Solves the system that keeps only the rows and columns in `axes`; the other elements come out as zero. It
/// must be positive semi-definite there. Directions of no variance get a tiny one.
Vector4 solve_on(const Axes& axes, Matrix4 matrix, Vector4 right);

struct EigenPairs {
  Vector4 values{};   ///< Falling.
  Matrix4 vectors{};  ///< Row i is the unit vector of value i.
};

/// Of the leading `size` rows and columns.
EigenPairs eigen_pairs(const Matrix4& matrix, int size);

}  // namespace relocd
