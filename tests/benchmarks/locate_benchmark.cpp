#include <benchmark/benchmark.h>

#include "core/relocate/relocator.hpp"
#include "tests/locate/fixtures.hpp"

namespace relocd::test {
namespace {

/// The reference set of global events, or else a simulated one like it.
const std::vector<KnownEvent>& global_events() {
  static const std::vector<KnownEvent> events = [] {
    std::vector<KnownEvent> reference = read_reference_set("synthetic-global");
    return reference.empty() ? simulated_events(500, {.array_share = 0.1}, 1) : reference;
  }();
  return events;
}

/// An item is an event. A first pass builds the tables.
template <class Solve>
void solve_in_turn(benchmark::State& state, const std::vector<KnownEvent>& events, const Solve& solve) {
  for (const KnownEvent& known : events) benchmark::DoNotOptimize(solve(known.event));
  std::size_t next = 0;
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::DoNotOptimize(solve(events[next].event));
    next = (next + 1) % events.size();
  }
  state.SetItemsProcessed(state.iterations());
}

void plain_solve(benchmark::State& state) {
  const Locator locator(ak135(), pick_errors_only(), plain_options(Starts::one));
  solve_in_turn(state, global_events(), [&](const Event& event) {
    return ellipse_of(locator.locate(event).fit.covariance, ErrorScale{}.kappa2(2, 0.9));
  });
}

/// All that the daemon computes for an origin under the default model, but for the grids.
void relocate_in_turn(benchmark::State& state, const std::vector<KnownEvent>& events) {
  static const Relocator relocator(Model{.grids = {.when = GridsWhen::never}});
  solve_in_turn(state, events, [&](const Event& event) { return relocator.relocate(event); });
}

void default_solve(benchmark::State& state) { relocate_in_turn(state, global_events()); }

/// One event with that many P picks, of which one in twenty is a blunder.
void many_correlated_picks(benchmark::State& state, int picks) {
  std::mt19937_64 random(2);
  const Hypocentre truth{{38, 142}, 30, 1.6e9};
  const auto network = random_network(picks, random, truth.epicentre, 9000);
  Event event = simulate_event(*ak135(), truth, network,
                               {.picks = picks, .phases = {{"P", 1}}, .pick_sigma_s = 1}, random);
  std::uniform_real_distribution<double> blunder_s(-60, 60);
  for (std::size_t i = 0; i < event.picks.size(); i += 20) *event.picks[i].time_s.value += blunder_s(random);
  relocate_in_turn(state, {{event, truth}});
}

BENCHMARK(plain_solve)->Name("BM_PlainSolve")->Unit(benchmark::kMicrosecond);
BENCHMARK(default_solve)->Name("BM_DefaultSolve")->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(many_correlated_picks, , 2000)
    ->Name("BM_2000CorrelatedPicks")
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(many_correlated_picks, , 20000)
    ->Name("BM_20000CorrelatedPicks")
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace relocd::test
