#pragma once

// How the daemon's threads wait for each other.

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace relocd::service {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

inline Clock::duration clock_duration(Seconds span) {
  return std::chrono::duration_cast<Clock::duration>(span);
}

inline double seconds_since(Clock::time_point start) { return Seconds(Clock::now() - start).count(); }

/// False if the sleep was cut short.
inline bool sleep_unless_stopped(Seconds span, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, span, [] { return false; });
  return !stop.stop_requested();
}

/// A ring wakes one thread. If none is waiting, it is kept for the next.
class Doorbell {
 public:
  void ring() {
    const std::lock_guard lock(mutex_);
    rung_ = true;
    changed_.notify_one();
  }

  void wait(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    ++waiting_;
    changed_.wait(lock, stop, [this] { return rung_; });
    --waiting_;
    rung_ = false;
  }

  [[nodiscard]] bool is_awaited() const { return waiting_ > 0; }

 private:
  std::mutex mutex_;
  std::condition_variable_any changed_;
  bool rung_ = false;
  std::atomic<int> waiting_ = 0;
};

/// Lets in any number of threads, or one that wants to be alone. That one goes before all who come after it,
/// which std::shared_mutex does not promise.
class Gate {
 public:
  enum class Way {
    together,
    alone,
    /// Together, but nobody waits long for it: the others would stall behind whoever wants to be alone.
    background,
  };

  explicit Gate(Seconds patience) : patience_(clock_duration(patience)) {}

  class Pass {
   public:
    Pass(Gate& gate, Way way)
        : gate_(&gate),
          turn_(gate.turn_),
          inside_(way == Way::background ? &gate.in_background_ : &gate.inside_) {
      std::unique_lock lock(gate.mutex_);
      if (way == Way::alone) {
        gate.left_.wait(lock, [&] { return gate.inside_ == 0; });
        gate.left_.wait_until(lock, gate.patient_until_, [&] { return gate.in_background_ == 0; });
      }
      if (way == Way::background) gate.patient_until_ = Clock::now() + gate.patience_;
      ++*inside_;
      if (way != Way::alone) turn_.unlock();
    }
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;
    ~Pass() {
      const std::lock_guard lock(gate_->mutex_);
      --*inside_;
      gate_->left_.notify_one();
    }

   private:
    Gate* gate_;
    std::unique_lock<std::mutex> turn_;
    int* inside_;
  };

 private:
  std::mutex turn_;  ///< Held to come in, and by one who is alone until it leaves.
  std::mutex mutex_;
  std::condition_variable left_;
  int inside_ = 0;
  int in_background_ = 0;
  Clock::duration patience_;
  Clock::time_point patient_until_;
};

}  // namespace relocd::service
