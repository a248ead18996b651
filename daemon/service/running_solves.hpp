#pragma once

#include <cstdint>
#include <list>
#include <mutex>
#include <optional>

namespace relocd::service {

/// The solves under way in this process, so that one which hangs is noticed. They age by ticks and not by the
/// clock, so the time for which the whole process was suspended counts against none.
class RunningSolves {
  struct Solve {
    std::int64_t input_orid = 0;
    double age_s = 0;
  };

 public:
  /// Lists a solve for as long as it lives.
  class Entry {
   public:
    Entry(RunningSolves& running, std::int64_t input_orid) : running_(&running) {
      const std::lock_guard lock(running.mutex_);
      solve_ = running.solves_.insert(running.solves_.end(), {input_orid});
    }
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry() {
      const std::lock_guard lock(running_->mutex_);
      running_->solves_.erase(solve_);
    }

   private:
    RunningSolves* running_;
    std::list<Solve>::iterator solve_;
  };

  /// Ages every solve, and returns the origin of the oldest if that is now past the limit.
  std::optional<std::int64_t> tick(double step_s, double limit_s) {
    const std::lock_guard lock(mutex_);
    for (Solve& solve : solves_) solve.age_s += step_s;
    if (solves_.empty() || solves_.front().age_s <= limit_s) return std::nullopt;
    return solves_.front().input_orid;
  }

 private:
  std::mutex mutex_;
  std::list<Solve> solves_;  ///< The oldest first.
};

}  // namespace relocd::service
