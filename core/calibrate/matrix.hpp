#pragma once

// Dense matrices of any size. Eigen does the work, out of sight because it is slow to compile.

#include <cstddef>
#include <span>
#include <vector>

namespace relocd {

/// Stored row by row.
class Matrix {
 public:
  Matrix() = default;
  /// Of zeros.
  Matrix(std::size_t rows, std::size_t columns) : rows_(rows), columns_(columns), values_(rows * columns) {}

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] bool empty() const { return values_.empty(); }

  std::span<double> operator[](std::size_t row) { return {values_.data() + row * columns_, columns_}; }
  std::span<const double> operator[](std::size_t row) const {
    return {values_.data() + row * columns_, columns_};
  }
  [[nodiscard]] std::span<double> values() { return values_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

  /// Makes a square matrix symmetric from its lower triangle.
  void mirror_lower();

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::vector<double> values_;
};

namespace joint {

double inner(std::span<const double> a, std::span<const double> b);
/// sum ← sum + factor × addend
void add_scaled(std::span<double> sum, double factor, std::span<const double> addend);

Matrix transposed(const Matrix& matrix);
Matrix product(const Matrix& a, const Matrix& b);
std::vector<double> product(const Matrix& matrix, std::span<const double> vector);

/// The factor L of a symmetric positive definite matrix L Lᵀ, of which only the lower triangle is read.
class Cholesky {
 public:
  /// Throws std::domain_error if the matrix is not positive definite.
  explicit Cholesky(Matrix matrix);

  [[nodiscard]] std::vector<double> solve(std::vector<double> right) const;
  [[nodiscard]] Matrix inverse() const;
  /// L⁻¹
  [[nodiscard]] Matrix inverse_factor() const;

 private:
  Matrix factor_;
};

struct Spectrum {
  std::vector<double> values;  ///< Falling.
  Matrix vectors;              ///< Row i is the unit vector of value i.
};

Spectrum spectrum_of(const Matrix& symmetric);

}  // namespace joint
}  // namespace relocd
