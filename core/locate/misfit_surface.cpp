#include <algorithm>
#include <cmath>

#include "core/locate/frozen_misfit.hpp"

namespace relocd::solver {
namespace {

/// (2 / p) |z|ᵖ, and the variance with which least squares pulls on z as hard. Within a thousandth of zero a
/// parabola takes over, which keeps that variance positive.
struct PickLoss {
  double cost = 0;
  double variance = 0;
};

PickLoss pick_loss(double z, double norm) {
  const double size = std::max(std::abs(z), 1e-3);
  const double variance = norm == 1 ? size : std::pow(size, 2 - norm);
  return {(z * z + (2 / norm - 1) * size * size) / variance, variance};
}

}  // namespace

MisfitSurface::MisfitSurface(const FrozenMisfit& misfit, Evaluator& evaluator)
    : misfit_(&misfit),
      evaluator_(&evaluator),
      norm_(misfit.observations_->setup().errors.norm),
      storage_(misfit.rows_.size() * kRowAlignment) {
  if (norm_ != 2) working_variances_ = misfit.pick_variances_;
}

/// Returns the cost of the rows that have lost their prediction, and leaves zeros in them.
double MisfitSurface::fill_rows(const Trial& trial) {
  evaluator_->move_to(trial);
  double lost = 0;
  double* row = storage_.data();
  for (const Observation& observation : misfit_->rows_) {
    if (evaluator_->can_fit(observation)) {
      evaluator_->fill_row(observation, row);
    } else {
      std::fill_n(row, kRowAlignment, 0.0);
      lost += misfit_->lost_cost_;
    }
    row += kRowAlignment;
  }
  return lost;
}

NormalEquations MisfitSurface::whitened_equations(const Whitener& whitener) {
  whitener.whiten(rows());
  return normal_equations_of(rows());
}

// The model errors c stay explicit unknowns. With Gaussian picks of variance d, the best are c = r - d C⁻¹r
// and cost cᵀC⁻¹r, and each pass sets d to match the true loss at the pick errors that are left.
double MisfitSurface::reweigh(Trial& trial, bool time_free) {
  constexpr int kMostPasses = 300;
  constexpr double kSettled = 1e-6;
  const double scale = generalised_gaussian_scale(norm_);
  double cost = 0;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const double before = cost;
    cost = fill_rows(trial);
    working_whitener_.factor(misfit_->model_, working_variances_);
    const NormalEquations equations = whitened_equations(working_whitener_);
    working_whitener_.whiten_transposed(rows());

    const double time_curvature = equations.curvature[time_axis][time_axis];
    const double later_s =
        time_free && time_curvature > 0 ? equations.gradient[time_axis] / time_curvature : 0;
    trial.time_s += later_s;
    cost += equations.cost - later_s * equations.gradient[time_axis];
    for (std::size_t i = 0; i < working_variances_.size(); ++i) {
      const double pull = rows()[i][kResidualColumn] - later_s * rows()[i][time_axis];
      const double pick_error = working_variances_[i] * pull;
      const double sigma = scale * std::sqrt(misfit_->pick_variances_[i]);
      const PickLoss loss = pick_loss(pick_error / sigma, norm_);
      cost += loss.cost - pick_error * pull;
      working_variances_[i] = sigma * sigma * loss.variance;
    }
    if (pass > 0 && before - cost < kSettled) break;
  }
  return cost;
}

NormalEquations MisfitSurface::linearise(const Trial& trial) {
  if (norm_ == 2) {
    const double lost = fill_rows(trial);
    NormalEquations equations = whitened_equations(misfit_->whitener_);
    equations.cost += lost;
    return equations;
  }
  Trial unmoved = trial;
  const double cost = reweigh(unmoved, false);
  working_whitener_.factor(misfit_->model_, working_variances_);
  fill_rows(trial);
  NormalEquations equations = whitened_equations(working_whitener_);
  equations.cost = cost;
  return equations;
}

double MisfitSurface::cost_over_time(Trial trial) { return reweigh(trial, !misfit_->time_held_); }

NormalEquations MisfitSurface::information(const Minimum& minimum) {
  if (norm_ == 2) return minimum.equations;
  // A sharp peak makes a pick worth more than its variance says, but only so far as Gaussian model error does
  // not blunt it. Against the information of the convolved density, this blend errs a little on the wide
  // side.
  const double sharp = 1 / generalised_gaussian_information(norm_);
  std::vector<double> variances = misfit_->pick_variances_;
  for (std::size_t i = 0; i < variances.size(); ++i) {
    const double blunted =
        std::sqrt(misfit_->model_.total[i] / (misfit_->model_.total[i] + variances[i] / 2));
    variances[i] *= sharp + (1 - sharp) * blunted;
  }
  Whitener whitener;
  whitener.factor(misfit_->model_, variances);
  fill_rows(minimum.trial);
  return whitened_equations(whitener);
}

Fit MisfitSurface::fit(const Minimum& minimum, const Held& held) {
  const Matrix4 fisher = information(minimum).curvature;
  const Resolution resolution = resolve(fisher, held);
  double squares = minimum.equations.cost;
  if (norm_ != 2) {
    squares = fill_rows(minimum.trial);
    squares += whitened_equations(misfit_->whitener_).cost;
  }
  Fit result{.hypocentre = misfit_->observations_->hypocentre_at(minimum.trial),
             .covariance = resolution.covariance,
             .chi2 = minimum.equations.cost,
             .observations = static_cast<int>(misfit_->rows_.size()),
             .free_parameters = resolution.rank,
             .norm = norm_,
             .squares = squares};
  if (norm_ != 2) add_inflation(result, minimum.trial, fisher);
  return result;
}

// With P = C⁻¹ - C⁻¹A (AᵀC⁻¹A)⁺ AᵀC⁻¹, leaving out row i lowers χ² by (Pr)ᵢ² / Pᵢᵢ.
Influence MisfitSurface::influence(const Trial& trial, const Held& held) {
  fill_rows(trial);
  const NormalEquations equations = whitened_equations(misfit_->whitener_);
  misfit_->whitener_.whiten_transposed(rows());
  const std::vector<double> precisions = misfit_->whitener_.inverse_diagonal();

  Influence result{.resolution = resolve(equations.curvature, held)};
  const Matrix4& inverse = result.resolution.pseudo_inverse;
  const Vector4 step = product(inverse, equations.gradient);
  result.squares = std::max(equations.cost - inner(step, equations.gradient), 0.0);
  result.studentised.resize(precisions.size());
  result.importance.resize(precisions.size());
  for (std::size_t i = 0; i < precisions.size(); ++i) {
    const double* row = rows()[i];
    const Vector4 pulls{row[0], row[1], row[2], row[3]};
    const Vector4 response = product(inverse, pulls);
    // A row that alone decides some direction has no others to be checked against.
    const double checked = precisions[i] - inner(pulls, response);
    if (checked > 1e-6 * precisions[i]) {
      result.studentised[i] = (row[kResidualColumn] - inner(pulls, step)) / std::sqrt(checked);
    }
    std::array<double, kResidualColumn + 1> plain{};
    if (evaluator_->can_fit(misfit_->rows_[i])) evaluator_->fill_row(misfit_->rows_[i], plain.data());
    result.importance[i] = inner({plain[0], plain[1], plain[2], plain[3]}, response);
  }
  return result;
}

}  // namespace relocd::solver
