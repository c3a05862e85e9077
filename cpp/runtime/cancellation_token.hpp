// Lets long loops notice, within milliseconds, that the run should stop.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <utility>

namespace hawkesfield {

class RunCancelled : public std::exception {};

class CancellationToken {
 public:
  // Called now and then on the thread that started the run. It stops the run by throwing.
  using Poll = std::function<void()>;

  explicit CancellationToken(const std::atomic<bool>* stop = nullptr, Poll poll = {})
      : stop_(stop), poll_(std::move(poll)) {}

  // One unit is some tens of nanoseconds of work.
  void spend(std::size_t units) {
    spent_ += units;
    if (spent_ >= units_between_checks) check();
  }

  void check() {
    spent_ = 0;
    if (stop_ != nullptr && stop_->load(std::memory_order_relaxed)) throw RunCancelled();
    if (!poll_ || Clock::now() - last_poll_ < std::chrono::milliseconds(50)) return;
    poll_();
    last_poll_ = Clock::now();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::size_t units_between_checks = 1 << 14;

  const std::atomic<bool>* stop_;
  Poll poll_;
  std::size_t spent_ = 0;
  Clock::time_point last_poll_ = Clock::now();
};

}  // namespace hawkesfield
