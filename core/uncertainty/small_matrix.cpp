#include "core/uncertainty/small_matrix.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace relocd {

Hypocentre displaced(const Hypocentre& from, const Vector4& shift) {
  const bool stays = shift[north_axis] == 0 && shift[east_axis] == 0;
  return {stays ? from.epicentre : moved(from.epicentre, {shift[north_axis], shift[east_axis]}),
          from.depth_km + shift[depth_axis], from.time_s + shift[time_axis]};
}

// Elimination needs no pivoting on such a matrix.
Vector4 solve_on(const Axes& axes, Matrix4 matrix, Vector4 right) {
  Vector4 least_pivot{};
  for (int i = 0; i < 4; ++i) least_pivot[i] = std::max(1e-15 * matrix[i][i], 1e-100);
  for (int pivot = 0; pivot < 4; ++pivot) {
    if (!axes[pivot]) continue;
    matrix[pivot][pivot] = std::max(matrix[pivot][pivot], least_pivot[pivot]);
    for (int row = pivot + 1; row < 4; ++row) {
      const double factor = matrix[row][pivot] / matrix[pivot][pivot];
      for (int column = pivot + 1; column < 4; ++column)
        matrix[row][column] -= factor * matrix[pivot][column];
      right[row] -= factor * right[pivot];
    }
  }
  Vector4 solution{};
  for (int row = 3; row >= 0; --row) {
    if (!axes[row]) continue;
    for (int column = row + 1; column < 4; ++column) {
      if (axes[column]) right[row] -= matrix[row][column] * solution[column];
    }
    solution[row] = right[row] / matrix[row][row];
  }
  return solution;
}

EigenPairs eigen_pairs(const Matrix4& matrix, int size) {
  // Negative padding puts the unused axes last, and lets one fixed-size solver serve every size.
  Eigen::Matrix4d padded = -(1e-3 * matrix[0][0] + 1e-100) * Eigen::Matrix4d::Identity();
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) padded(row, column) = matrix[row][column];
  }
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix4d> solver(padded);
  EigenPairs pairs;
  for (int i = 0; i < size; ++i) {
    pairs.values[i] = std::max(0.0, solver.eigenvalues()(3 - i));
    for (int axis = 0; axis < size; ++axis) pairs.vectors[i][axis] = solver.eigenvectors()(axis, 3 - i);
  }
  return pairs;
}

}  // namespace relocd
