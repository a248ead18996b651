#include <benchmark/benchmark.h>

#include <random>
#include <vector>

#include "core/earth/predictor.hpp"

namespace relocd {
namespace {

constexpr LatLon kBenchmarkEpicentre{35, 45};
constexpr int kPathsPerEvent = 30;

const EarthModel& benchmark_earth() {
  static const EarthModel earth({});
  return earth;
}

// Mostly P, with S and pP, at stations spread evenly over the distances up to `farthest_deg`.
std::vector<RayPath> benchmark_paths(double farthest_deg) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  std::vector<RayPath> paths;
  for (int i = 0; i < kPathsPerEvent; ++i) {
    const double distance_km = (0.02 + 0.98 * uniform(random)) * farthest_deg * kKmPerDeg;
    const double azimuth = 2 * std::numbers::pi * uniform(random);
    const char* phase = i % 5 == 3 ? "S" : i % 10 == 4 && farthest_deg > 30 ? "pP" : "P";
    paths.push_back(
        {*benchmark_earth().find_phase(phase),
         moved(kBenchmarkEpicentre, {distance_km * std::cos(azimuth), distance_km * std::sin(azimuth)}),
         2 * uniform(random)});
  }
  return paths;
}

void report_time_per_item(benchmark::State& state, const char* name, double items) {
  state.counters[name] = {items, benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

void earth_make_predictor(benchmark::State& state, Arithmetic arithmetic) {
  const auto paths = benchmark_paths(95);
  for ([[maybe_unused]] auto _ : state)
    benchmark::DoNotOptimize(Predictor(benchmark_earth(), paths, arithmetic));
  report_time_per_item(state, "per_path", kPathsPerEvent);
}
BENCHMARK_CAPTURE(earth_make_predictor, vector, Arithmetic::vector);
BENCHMARK_CAPTURE(earth_make_predictor, scalar, Arithmetic::scalar);

void earth_predict(benchmark::State& state, Arithmetic arithmetic, Observables wanted) {
  const Predictor predictor(benchmark_earth(), benchmark_paths(static_cast<double>(state.range(0))),
                            arithmetic);
  const LocalFrame epicentre = local_frame(kBenchmarkEpicentre);
  Predictions out;
  predictor.predict(epicentre, 15, wanted, out);
  for ([[maybe_unused]] auto _ : state) {
    predictor.predict(epicentre, 15, wanted, out);
    benchmark::ClobberMemory();
  }
  report_time_per_item(state, "per_path", kPathsPerEvent);
}
BENCHMARK_CAPTURE(earth_predict, vector, Arithmetic::vector, Observables::times)
    ->ArgName("to_deg")
    ->Arg(2)
    ->Arg(95);
BENCHMARK_CAPTURE(earth_predict, scalar, Arithmetic::scalar, Observables::times)
    ->ArgName("to_deg")
    ->Arg(2)
    ->Arg(95);
BENCHMARK_CAPTURE(earth_predict, vector_all_observables, Arithmetic::vector, Observables::all)
    ->ArgName("to_deg")
    ->Arg(95);

// Three planes of 33 × 33 sources, whose size suits the network.
void earth_predict_many(benchmark::State& state, Arithmetic arithmetic) {
  const auto farthest_deg = static_cast<double>(state.range(0));
  const Predictor predictor(benchmark_earth(), benchmark_paths(farthest_deg), arithmetic);
  const double step_km = farthest_deg > 30 ? 1 : 0.2;
  std::array<std::vector<double>, 4> sources;
  for (int plane = 0; plane < 3; ++plane) {
    for (int row = -16; row <= 16; ++row) {
      for (int column = -16; column <= 16; ++column) {
        const Offset offset = plane == 0   ? Offset{row * step_km, column * step_km}
                              : plane == 1 ? Offset{column * step_km, 0}
                                           : Offset{0, column * step_km};
        const Vec3 up = moved(local_frame(kBenchmarkEpicentre), offset);
        sources[0].push_back(up.x);
        sources[1].push_back(up.y);
        sources[2].push_back(up.z);
        sources[3].push_back(18 + (plane == 0 ? 0 : row * step_km));
      }
    }
  }
  std::vector<double> times(sources[0].size());
  const auto predict_all = [&] {
    for (std::size_t path = 0; path < predictor.size(); ++path) {
      predictor.predict_many(path, {sources[0], sources[1], sources[2], sources[3]}, {.time_s = times});
      benchmark::ClobberMemory();
    }
  };
  predict_all();
  for ([[maybe_unused]] auto _ : state) predict_all();
  report_time_per_item(state, "per_source", static_cast<double>(times.size()) * kPathsPerEvent);
}
BENCHMARK_CAPTURE(earth_predict_many, vector, Arithmetic::vector)->ArgName("to_deg")->Arg(2)->Arg(95);
BENCHMARK_CAPTURE(earth_predict_many, scalar, Arithmetic::scalar)->ArgName("to_deg")->Arg(2)->Arg(95);

// From nothing to an arrival of every phase, for sources down to the given depth.
void earth_build_tables(benchmark::State& state) {
  for ([[maybe_unused]] auto _ : state) {
    const EarthModel earth({.water_depth_km = 4});
    for (std::size_t phase = 0; phase < earth.phase_count(); ++phase) {
      for (int depth_km = 0; depth_km <= state.range(0); depth_km += 5) {
        benchmark::DoNotOptimize(earth.arrival(static_cast<PhaseId>(phase), 50, depth_km));
      }
    }
    state.counters["megabytes"] = static_cast<double>(earth.table_bytes()) / 1e6;
    state.counters["phases"] = static_cast<double>(earth.phase_count());
  }
}
BENCHMARK(earth_build_tables)
    ->ArgName("to_km")
    ->Arg(35)
    ->Arg(800)
    ->Unit(benchmark::kMillisecond)
    ->Iterations(1);

}  // namespace
}  // namespace relocd
