#include <cstdio>

#include "daemon/cli/command.hpp"

int main(int argc, char** argv) {
  try {
    return relocd::cli::run_program(argc, argv);
  } catch (...) {
    // run_program reports every error of a command; what is left is a failure of the log itself.
    std::fputs("relocd: failed, and could not log why\n", stderr);
    return 1;
  }
}
