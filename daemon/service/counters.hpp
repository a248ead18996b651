#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace relocd::service {

/// Counts durations by size.
struct Histogram {
  static constexpr std::array kBoundsS{0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0, 30.0, 300.0};

  void add(double duration_s) {
    std::size_t bucket = 0;
    while (bucket < kBoundsS.size() && duration_s > kBoundsS[bucket]) ++bucket;
    ++counts[bucket];
    sum_s += duration_s;
  }

  /// Not cumulative: counts[i] is of those above bound i - 1 and up to bound i. The last has no upper bound.
  std::array<std::atomic<std::uint64_t>, kBoundsS.size() + 1> counts{};
  std::atomic<double> sum_s = 0;
};

/// What this process has done since it started. Any thread may read it.
struct Counters {
  // Jobs by outcome.
  std::atomic<std::uint64_t> located = 0;
  std::atomic<std::uint64_t> failed = 0;
  std::atomic<std::uint64_t> unchanged = 0;  ///< A stored result had the same input and model.
  std::atomic<std::uint64_t> withdrawn = 0;  ///< The origin is gone, or has no associations.

  std::atomic<std::uint64_t> errors = 0;       ///< Exceptions, lost connections among them.
  std::atomic<std::uint64_t> lost_claims = 0;  ///< Batches that were taken over before they were written.
  Histogram latency;                           ///< From a writer's statement to the result, outside runs.

  std::atomic<bool> connected = false;            ///< Whether the listener has a session.
  std::atomic<int> threads_in_trouble = 0;        ///< Those whose latest step ended in an error.
  std::atomic<std::size_t> unwatched_tables = 0;  ///< CSS tables and partitions that lack a working trigger.

  [[nodiscard]] bool healthy() const { return connected && threads_in_trouble == 0; }
};

}  // namespace relocd::service
