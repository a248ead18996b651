#include "core/locate/normal_equations.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace relocd::solver {
namespace {

// Singular values compare only in common units: a second counts as the 8 km that a P wave travels in it.
constexpr Vector4 kUnitsPerKm{1, 1, 1, 1.0 / 8};

// A direction is unresolved if its standard deviation passes 10,000 km, or its w² drowns in rounding.
constexpr double kLeastCurvature = 1e-8;
constexpr double kLeastCurvatureRatio = 1e-13;

/// L D Lᵀ of the axes that are not held, with an identity in place of the others.
struct Ldl {
  Matrix4 lower{};
  Vector4 inverse_pivots{};

  [[nodiscard]] Vector4 solve(Vector4 x) const {
    x[1] -= lower[1][0] * x[0];
    x[2] -= lower[2][0] * x[0] + lower[2][1] * x[1];
    x[3] -= lower[3][0] * x[0] + lower[3][1] * x[1] + lower[3][2] * x[2];
    for (int i = 0; i < 4; ++i) x[i] *= inverse_pivots[i];
    x[2] -= lower[3][2] * x[3];
    x[1] -= lower[2][1] * x[2] + lower[3][1] * x[3];
    x[0] -= lower[1][0] * x[1] + lower[2][0] * x[2] + lower[3][0] * x[3];
    return x;
  }
};

/// Empty if some direction may be unresolved, which only the eigenvectors can tell.
std::optional<Ldl> factor_if_resolved(const Matrix4& matrix, const Held& held) {
  constexpr double kMargin = 1e3;
  Ldl factor;
  Matrix4 scaled{};  // L D
#pragma GCC unroll 4
  for (int j = 0; j < 4; ++j) {
    if (held[j]) continue;
    double pivot = matrix[j][j];
    for (int k = 0; k < j; ++k) pivot -= factor.lower[j][k] * scaled[j][k];
    const double least = kLeastCurvature / (kUnitsPerKm[j] * kUnitsPerKm[j]);
    if (!(pivot > kMargin * std::max(least, kLeastCurvatureRatio * matrix[j][j]))) return std::nullopt;
    factor.inverse_pivots[j] = 1 / pivot;
    for (int i = j + 1; i < 4; ++i) {
      if (held[i]) continue;
      scaled[i][j] = matrix[i][j];
      for (int k = 0; k < j; ++k) scaled[i][j] -= factor.lower[i][k] * scaled[j][k];
      factor.lower[i][j] = scaled[i][j] * factor.inverse_pivots[j];
    }
  }
  return factor;
}

/// The curvature in common units is Σ values[k] vₖ vₖᵀ.
struct Spectrum {
  Vector4 values{};
  Matrix4 directions{};  ///< Row k is vₖ, turned back into km and s. Zero for a held axis.
  double largest = 0;

  [[nodiscard]] bool resolved(int k) const {
    return values[k] > std::max(kLeastCurvature, kLeastCurvatureRatio * largest);
  }
};

/// One Jacobi rotation, which makes a[p][q] zero.
void annul_element(Matrix4& a, Matrix4& vectors, int p, int q) {
  const double theta = (a[q][q] - a[p][p]) / (2 * a[p][q]);
  const double tangent = std::copysign(1.0, theta) / (std::abs(theta) + std::sqrt(theta * theta + 1));
  const double cosine = 1 / std::sqrt(tangent * tangent + 1);
  const double sine = tangent * cosine;
  const auto turn = [&](double& x, double& y) {
    const double turned_x = cosine * x - sine * y;
    y = sine * x + cosine * y;
    x = turned_x;
  };
  for (int k = 0; k < 4; ++k) turn(a[k][p], a[k][q]);
  for (int k = 0; k < 4; ++k) turn(a[p][k], a[q][k]);
  for (int k = 0; k < 4; ++k) turn(vectors[p][k], vectors[q][k]);
  a[p][q] = a[q][p] = 0;
}

Spectrum spectrum_of(const Matrix4& curvature, const Held& held) {
  Spectrum spectrum;
  Matrix4 a{};
  for (int i = 0; i < 4; ++i) {
    if (held[i]) continue;
    spectrum.directions[i][i] = kUnitsPerKm[i];
    for (int j = 0; j < 4; ++j) a[i][j] = held[j] ? 0 : curvature[i][j] * kUnitsPerKm[i] * kUnitsPerKm[j];
  }
  constexpr int kMostSweeps = 12;
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSweeps; ++sweep) {
    turned = false;
    for (int p = 0; p < 3; ++p) {
      for (int q = p + 1; q < 4; ++q) {
        if (std::abs(a[p][q]) <= 1e-17 * (std::abs(a[p][p]) + std::abs(a[q][q]))) continue;
        annul_element(a, spectrum.directions, p, q);
        turned = true;
      }
    }
  }
  for (int k = 0; k < 4; ++k) spectrum.values[k] = a[k][k];
  spectrum.largest = std::ranges::max(spectrum.values);
  return spectrum;
}

void add_outer_product(Matrix4& sum, const Vector4& v, double factor) {
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) sum[i][j] += factor * v[i] * v[j];
  }
}

Resolution resolve_by_spectrum(const Matrix4& curvature, const Held& held) {
  const Spectrum spectrum = spectrum_of(curvature, held);
  Resolution result{.covariance = {.held = held}};
  Matrix4 unresolved{};  // The projection on the directions that are.
  for (int k = 0; k < 4; ++k) {
    if (spectrum.resolved(k)) {
      add_outer_product(result.pseudo_inverse, spectrum.directions[k], 1 / spectrum.values[k]);
      ++result.rank;
    } else {
      add_outer_product(unresolved, spectrum.directions[k], 1);
    }
  }
  // An axis all but square to those directions stays bounded, with the variance that a move along them
  // through the whole range of depths would add.
  constexpr double kSquareWithin = 0.01;
  constexpr double kWholeRangeKm = 700;
  for (int i = 0; i < 4; ++i) {
    result.covariance.unresolved[i] = std::sqrt(unresolved[i][i]) > kSquareWithin * kUnitsPerKm[i];
    for (int j = 0; j < 4; ++j) {
      result.covariance.matrix[i][j] =
          result.pseudo_inverse[i][j] + kWholeRangeKm * kWholeRangeKm * unresolved[i][j];
    }
  }
  return result;
}

}  // namespace

double NormalEquations::gain(const Vector4& step) const {
  return 2 * inner(gradient, step) - quadratic_form(curvature, step);
}

double inner(const Vector4& a, const Vector4& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
}

Vector4 product(const Matrix4& matrix, const Vector4& vector) {
  return {inner(matrix[0], vector), inner(matrix[1], vector), inner(matrix[2], vector),
          inner(matrix[3], vector)};
}

double quadratic_form(const Matrix4& matrix, const Vector4& vector) {
  return inner(vector, product(matrix, vector));
}

Vector4 marquardt_step(const Matrix4& curvature, const Vector4& gradient, const Held& held, double lambda) {
  Matrix4 damped = curvature;
  for (const Axis axis : {north_axis, east_axis, depth_axis}) damped[axis][axis] += lambda;
  if (const std::optional<Ldl> factor = factor_if_resolved(damped, held)) return factor->solve(gradient);
  return epsilon_step(damped, gradient, held, 0);
}

Vector4 epsilon_step(const Matrix4& curvature, const Vector4& gradient, const Held& held, double epsilon) {
  const Spectrum spectrum = spectrum_of(curvature, held);
  Vector4 step{};
  for (int k = 0; k < 4; ++k) {
    if (!spectrum.resolved(k)) continue;
    const double w = std::sqrt(spectrum.values[k]);
    const double length =
        inner(spectrum.directions[k], gradient) / (w * (w + epsilon * std::sqrt(spectrum.largest)));
    for (int i = 0; i < 4; ++i) step[i] += length * spectrum.directions[k][i];
  }
  return step;
}

double epicentral_distance2(const Matrix4& covariance, const Vector4& step) {
  const double north = step[north_axis];
  const double east = step[east_axis];
  const double determinant = covariance[0][0] * covariance[1][1] - covariance[0][1] * covariance[0][1];
  if (determinant <= 0) return 0;
  return (covariance[1][1] * north * north - 2 * covariance[0][1] * north * east +
          covariance[0][0] * east * east) /
         determinant;
}

Resolution resolve(const Matrix4& curvature, const Held& held) {
  const std::optional<Ldl> factor = factor_if_resolved(curvature, held);
  if (!factor) return resolve_by_spectrum(curvature, held);
  Matrix4 inverse{};
  for (int i = 0; i < 4; ++i) {
    Vector4 unit{};
    unit[i] = 1;
    inverse[i] = factor->solve(unit);
    for (int j = 0; j < i; ++j) inverse[j][i] = inverse[i][j];
  }
  return {.covariance = {.matrix = inverse, .held = held},
          .pseudo_inverse = inverse,
          .rank = static_cast<int>(std::ranges::count(held, false))};
}

}  // namespace relocd::solver
