// A member's own normal equations, and their elimination from the joint ones.

#include <algorithm>

#include "core/calibrate/member.hpp"

namespace relocd::joint {
namespace {

void add_scaled4(Vector4& sum, double factor, const Vector4& addend) {
  for (std::size_t axis = 0; axis < 4; ++axis) sum[axis] += factor * addend[axis];
}

/// lower ← lower + weight × (the lower triangle of a bᵀ)
void add_outer_product(Matrix& lower, double weight, std::span<const SparseEntry> a,
                       std::span<const SparseEntry> b) {
  for (const auto& [row, value] : a) {
    const std::span<double> sums = lower[row];
    for (auto entry = b.begin(); entry != b.end() && entry->index <= row; ++entry) {
      sums[entry->index] += weight * value * entry->value;
    }
  }
}

/// How each reading's time changes with q.
class RowsOfReadings {
 public:
  RowsOfReadings(const Basis& basis, std::span<const Reading> readings, const Placement& placement) {
    const NodeWeights weights = basis.weights(placement.epicentre, placement.depth_km);
    const bool one_node = weights.size() == 1 && weights[0].weight.value == 1;
    const auto append = [&](const SparseRow& row) {
      entries_.insert(entries_.end(), row.begin(), row.end());
    };
    entries_.reserve(readings.size() * (weights.size() + kFanParameters));
    starts_.reserve(readings.size() + 1);
    for (const Reading& reading : readings) {
      starts_.push_back(entries_.size());
      one_node ? append(basis.node_row(reading.term, weights[0].node))
               : append(basis.row(reading.term, weights));
      for (std::size_t k = 0; k < kFanParameters; ++k)
        entries_.push_back({basis.size() + k, reading.fan_s[k]});
    }
    starts_.push_back(entries_.size());
  }

  std::span<const SparseEntry> operator[](std::size_t reading) const {
    return std::span(entries_).subspan(starts_[reading], starts_[reading + 1] - starts_[reading]);
  }

 private:
  std::vector<SparseEntry> entries_;
  std::vector<std::size_t> starts_;
};

}  // namespace

Vector4 Response::step(std::span<const double> correction_step) const {
  Vector4 sum = own_step;
  for (std::size_t k = 0; k < parameters.size(); ++k)
    add_scaled4(sum, correction_step[parameters[k]], step_per_parameter[k]);
  return sum;
}

Member::LocalEquations Member::local_equations(const Setting& setting, Curvature curvature) const {
  LocalEquations equations{.free = without(kAllAxes, held_),
                           .weighted_derivatives = std::vector<Vector4>(readings_.size())};
  for (std::size_t i = 0; i < readings_.size(); ++i) {
    Vector4& weighted = equations.weighted_derivatives[i];
    const Vector4& derivative = placement_.derivatives[i];
    if (correlated_) {
      for (std::size_t j = 0; j < readings_.size(); ++j)
        add_scaled4(weighted, weight_matrix_[i][j], placement_.derivatives[j]);
    } else {
      add_scaled4(weighted, weights_[i], derivative);
    }
    add_scaled4(equations.right, placement_.scores[i], derivative);
    for (std::size_t axis = 0; axis < 4; ++axis)
      add_scaled4(equations.curvature[axis], derivative[axis], weighted);
  }
  add_priors(curvature, equations);
  // A flat prior with too few picks would leave the equations singular.
  for (std::size_t axis = 0; axis < 4; ++axis) equations.curvature[axis][axis] += 1e-8;

  if (curvature == Curvature::newton) {
    equations.free = without(equations.free, at_kink_);
    const bool at_top = placement_.depth_km <= setting.depth_limits_km[0];
    if (equations.free[depth_axis] && (at_top || placement_.depth_km >= setting.depth_limits_km[1])) {
      const double down_km = solve_on(equations.free, equations.curvature, equations.right)[depth_axis];
      equations.free[depth_axis] = at_top ? down_km > 0 : down_km < 0;
    }
  }
  return equations;
}

bool Member::try_step(const Setting& setting, std::span<const double> q, Vector4 step) {
  constexpr int kMostCuts = 8;
  const Placement before = placement_;
  for (int cut = 0; cut < kMostCuts; ++cut) {
    move(setting, q, step);
    if (placement_.cost < before.cost) return true;
    placement_ = before;
    for (double& part : step) part /= 3;
  }
  return false;
}

void Member::settle(const Setting& setting, std::span<const double> q, double tolerance) {
  constexpr int kMostSteps = 10;
  at_kink_ = {};
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const LocalEquations equations = local_equations(setting, Curvature::newton);
    const Vector4 step = solve_on(equations.free, equations.curvature, equations.right);
    const double promised = dot(step, equations.right);
    if (promised <= tolerance) return;
    const double before = placement_.cost;
    // A short step is to be expected on the way to a bound.
    if (try_step(setting, q, step) && (before - placement_.cost > 0.01 * promised || !has_gaussian_priors()))
      continue;
    if (!equations.free[depth_axis]) return;
    at_kink_[depth_axis] = true;
  }
}

// With F = AᵀC⁻¹G and N = GᵀC⁻¹G + priors, the Schur complement of N is AᵀC⁻¹A - F N⁻¹ Fᵀ.
Response Member::eliminate(const Setting& setting, Curvature curvature, ReducedSystem& system) const {
  const LocalEquations equations = local_equations(setting, curvature);
  const RowsOfReadings rows(*setting.basis, readings_, placement_);
  std::vector<Vector4> coupling(system.right.size());
  for (std::size_t i = 0; i < readings_.size(); ++i) {
    if (!readings_[i].used()) continue;
    for (const auto& [index, value] : rows[i]) {
      system.right[index] += value * placement_.scores[i];
      add_scaled4(coupling[index], value, equations.weighted_derivatives[i]);
    }
    if (!correlated_) {
      add_outer_product(system.curvature, weights_[i], rows[i], rows[i]);
      continue;
    }
    std::vector<double> weighted_row(system.right.size());  // Of C⁻¹A.
    for (std::size_t j = 0; j < readings_.size(); ++j) {
      for (const auto& [index, value] : rows[j]) weighted_row[index] += weight_matrix_[i][j] * value;
    }
    for (const auto& [index, value] : rows[i])
      add_scaled(system.curvature[index], value, std::span(weighted_row).first(index + 1));
  }

  Matrix4 inverse{};
  for (std::size_t axis = 0; axis < 4; ++axis) {
    Vector4 unit{};
    unit[axis] = 1;
    if (equations.free[axis]) inverse[axis] = solve_on(equations.free, equations.curvature, unit);
  }
  const auto solved = [&](const Vector4& right, double sign) {
    Vector4 result{};
    for (std::size_t axis = 0; axis < 4; ++axis) add_scaled4(result, sign * right[axis], inverse[axis]);
    return result;
  };

  Response response{.own_step = solved(equations.right, 1)};
  response.parameters.reserve(readings_.size());
  response.step_per_parameter.reserve(readings_.size());
  system.hypocentre_gain += dot(response.own_step, equations.right);
  for (std::size_t index = 0; index < coupling.size(); ++index) {
    if (coupling[index] == Vector4{}) continue;
    const Vector4 link = coupling[index];
    response.parameters.push_back(index);
    response.step_per_parameter.push_back(solved(link, -1));
    system.right[index] -= dot(link, response.own_step);
    const std::span<double> sums = system.curvature[index];
    for (std::size_t k = 0; k < response.parameters.size(); ++k) {
      sums[response.parameters[k]] += dot(link, response.step_per_parameter[k]);
    }
  }
  return response;
}

}  // namespace relocd::joint
