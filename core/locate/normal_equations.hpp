#pragma once

// The 4 × 4 algebra of a hypocentre. With A = U W Vᵀ the whitened derivatives, the eigenvalues of AᵀA are W²
// and its eigenvectors V, so the SVD's step and covariance come at a cost that does not grow with the picks.

#include <array>

#include "core/locate/location.hpp"

namespace relocd::solver {

using Vector4 = std::array<double, 4>;
using Held = std::array<bool, 4>;

/// A misfit near one point: cost(step) ≈ cost - 2 gradientᵀ step + stepᵀ curvature step. Indexed by Axis.
struct NormalEquations {
  double cost = 0;
  Vector4 gradient{};   ///< Aᵀr
  Matrix4 curvature{};  ///< AᵀA

  /// The fall in cost that the approximation expects of a step.
  [[nodiscard]] double gain(const Vector4& step) const;
};

double inner(const Vector4& a, const Vector4& b);
Vector4 product(const Matrix4& matrix, const Vector4& vector);
double quadratic_form(const Matrix4& matrix, const Vector4& vector);

/// V diag(w / (w² + λ)) Uᵀr along the axes that are not held, with unresolved directions left alone. λ is in
/// km⁻², and spares the origin time, in which the problem is linear.
Vector4 marquardt_step(const Matrix4& curvature, const Vector4& gradient, const Held& held, double lambda);

/// V diag(1 / (w + ε)) Uᵀr, with ε given as a share of the largest w.
Vector4 epsilon_step(const Matrix4& curvature, const Vector4& gradient, const Held& held, double epsilon);

/// What the data determine.
struct Resolution {
  Covariance covariance;
  Matrix4 pseudo_inverse{};  ///< V W⁻² Vᵀ over the resolved directions alone.
  int rank = 0;              ///< Their number.
};

Resolution resolve(const Matrix4& curvature, const Held& held);

/// The squared Mahalanobis length of a step's horizontal part; 0 if the covariance has no such part.
double epicentral_distance2(const Matrix4& covariance, const Vector4& step);

}  // namespace relocd::solver
