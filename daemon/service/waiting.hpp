#pragma once

// How the daemon's threads wait for each other.

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace relocd::service {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

inline double seconds_since(Clock::time_point start) { return Seconds(Clock::now() - start).count(); }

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
    changed_.wait(lock, stop, [this] { return rung_; });
    rung_ = false;
  }

 private:
  std::mutex mutex_;
  std::condition_variable_any changed_;
  bool rung_ = false;
};

/// Lets in any number of threads, or one that wants to be alone. That one goes before all who come after it,
/// which std::shared_mutex does not promise.
class Gate {
 public:
  class Pass {
   public:
    Pass(Gate& gate, bool alone) : gate_(&gate), turn_(gate.turn_) {
      std::unique_lock lock(gate.mutex_);
      if (alone) gate.left_.wait(lock, [&] { return gate.inside_ == 0; });
      ++gate.inside_;
      if (!alone) turn_.unlock();
    }
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;
    ~Pass() {
      const std::lock_guard lock(gate_->mutex_);
      --gate_->inside_;
      gate_->left_.notify_one();
    }

   private:
    Gate* gate_;
    std::unique_lock<std::mutex> turn_;
  };

 private:
  std::mutex turn_;  ///< Held to come in, and by one who is alone until it leaves.
  std::mutex mutex_;
  std::condition_variable left_;
  int inside_ = 0;
};

}  // namespace relocd::service
