#pragma once

#include <stop_token>
#include <string>

#include "daemon/service/counters.hpp"

namespace relocd::service {

struct DaemonOptions {
  std::string conninfo;
  int threads = 1;  ///< How many batches are solved at once. Live origins have one more thread to themselves.
  bool drain = false;          ///< Return once nothing due is left.
  double poll_s = 1;           ///< How often to look for work without having been notified.
  double lease_s = 20;         ///< How long the claims of this process outlast it.
  double solve_limit_s = 600;  ///< One origin that takes longer ends the process, with status 1.
};

/// Works on the queue until SIGTERM, SIGINT or `stop`, and then writes what is solved and gives back the
/// rest. It outlasts the loss of the server. Throws if the schema is not this program's, or if a drain cannot
/// be finished.
void run_daemon(const DaemonOptions& options, Counters& counters, const std::stop_token& stop = {});

}  // namespace relocd::service
