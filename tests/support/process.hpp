#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/files.hpp"

namespace relocd::test {

struct Finished {
  int status = 0;  ///< The exit status, or 128 plus the signal that ended it.
  std::string out;
  std::string err;
};

/// A child process, killed on destruction if it still runs.
class Process {
 public:
  /// The program is looked for on PATH. `environment` holds "NAME=value" settings to add.
  explicit Process(const std::vector<std::string>& command, const std::vector<std::string>& environment = {},
                   std::string_view input = {});
  Process(Process&& other) noexcept;
  Process& operator=(Process&&) = delete;
  ~Process();

  void signal(int number) const;
  /// Sends SIGSTOP, and waits until every thread has stopped, which on a busy machine takes a while.
  void freeze() const;
  [[nodiscard]] bool running() const;
  /// What it has written to standard error so far.
  [[nodiscard]] std::string err() const;
  Finished wait();

 private:
  std::unique_ptr<ScratchDir> streams_;
  pid_t pid_ = 0;
};

}  // namespace relocd::test
