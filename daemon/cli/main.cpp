#include "daemon/cli/command.hpp"

int main(int argc, char** argv) { return relocd::cli::run_program(argc, argv); }
