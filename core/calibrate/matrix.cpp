#include "core/calibrate/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <stdexcept>
#include <utility>

namespace relocd {

void Matrix::mirror_lower() {
  for (std::size_t i = 0; i < rows_; ++i) {
    for (std::size_t j = 0; j < i; ++j) (*this)[j][i] = (*this)[i][j];
  }
}

namespace joint {
namespace {

// Eigen stores by columns, so that it sees the transpose.
Eigen::Map<Eigen::MatrixXd> transpose_view(Matrix& matrix) {
  return {matrix.values().data(), static_cast<Eigen::Index>(matrix.columns()),
          static_cast<Eigen::Index>(matrix.rows())};
}

Eigen::Map<const Eigen::MatrixXd> transpose_view(const Matrix& matrix) {
  return {matrix.values().data(), static_cast<Eigen::Index>(matrix.columns()),
          static_cast<Eigen::Index>(matrix.rows())};
}

Eigen::Map<const Eigen::VectorXd> vector_view(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

}  // namespace

double inner(std::span<const double> a, std::span<const double> b) {
  return vector_view(a).dot(vector_view(b.first(a.size())));
}

void add_scaled(std::span<double> sum, double factor, std::span<const double> addend) {
  Eigen::Map<Eigen::VectorXd>(sum.data(), std::ssize(addend)) += factor * vector_view(addend);
}

Matrix transposed(const Matrix& matrix) {
  Matrix result(matrix.columns(), matrix.rows());
  transpose_view(result) = transpose_view(matrix).transpose();
  return result;
}

Matrix product(const Matrix& a, const Matrix& b) {
  Matrix result(a.rows(), b.columns());
  transpose_view(result).noalias() = transpose_view(b) * transpose_view(a);
  return result;
}

std::vector<double> product(const Matrix& matrix, std::span<const double> vector) {
  std::vector<double> result(matrix.rows());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = inner(matrix[i], vector);
  return result;
}

Cholesky::Cholesky(Matrix matrix) : factor_(std::move(matrix)) {
  Eigen::Map<Eigen::MatrixXd> view = transpose_view(factor_);
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>, Eigen::Upper> in_place(view);
  if (in_place.info() != Eigen::Success || !view.diagonal().allFinite()) {
    throw std::domain_error("the equations of the calibration are singular to working precision");
  }
}

std::vector<double> Cholesky::solve(std::vector<double> right) const {
  for (std::size_t i = 0; i < right.size(); ++i) {
    right[i] = (right[i] - inner(factor_[i].first(i), right)) / factor_[i][i];
  }
  for (std::size_t i = right.size(); i-- > 0;) {
    right[i] /= factor_[i][i];
    add_scaled(right, -right[i], factor_[i].first(i));
  }
  return right;
}

Matrix Cholesky::inverse_factor() const {
  Matrix result(factor_.rows(), factor_.rows());
  for (std::size_t i = 0; i < result.rows(); ++i) {
    result[i][i] = 1 / factor_[i][i];
    for (std::size_t k = 0; k < i; ++k) {
      add_scaled(result[i], -factor_[i][k] * result[i][i], result[k].first(k + 1));
    }
  }
  return result;
}

Matrix Cholesky::inverse() const {
  const Matrix half = inverse_factor();
  return product(transposed(half), half);
}

Spectrum spectrum_of(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver{Eigen::MatrixXd(transpose_view(symmetric))};
  const std::size_t size = symmetric.rows();
  Spectrum spectrum{std::vector<double>(size), Matrix(size, size)};
  for (std::size_t i = 0; i < size; ++i) {
    spectrum.values[i] = solver.eigenvalues()(size - 1 - i);
    transpose_view(spectrum.vectors).col(i) = solver.eigenvectors().col(size - 1 - i);
  }
  return spectrum;
}

}  // namespace joint
}  // namespace relocd
